"""Rearrange the rows of sparse matrices. SciPy takes longer over this than a small solve does."""

cimport numpy as cnp
from libc.math cimport fabs

from boxqp.linalg._arrays cimport doubles, empty, ints, zeros
from boxqp.linalg._loops cimport largest
from boxqp.linalg._matrix cimport Matrix, sparse_matrix

import numpy as np

cnp.import_array()

cdef double FAINT = 1e-5


def stack(Matrix top not None, Matrix bottom not None):
    """One over the other, without stored zeros."""
    cdef Py_ssize_t most = top.stored + bottom.stored
    if top.is_dense or bottom.is_dense or top.columns != bottom.columns:
        raise ValueError("only sparse matrices of one width are stacked")
    if most >= 2**31:
        raise MemoryError(f"a matrix of {most} entries is past the limit of 2^31 - 1")
    indptr, indices = zeros(top.columns + 1, cnp.NPY_INT32), empty(most, cnp.NPY_INT32)
    data = empty(most, cnp.NPY_FLOAT64)
    cdef int* start = ints(indptr, 0)
    cdef int* row = ints(indices, 0)
    cdef double* value = doubles(data, 0)
    cdef int j, count = 0
    for j in range(top.columns):
        count = append_nonzeros(top, j, 0, row, value, count)
        start[j + 1] = count = append_nonzeros(bottom, j, top.rows, row, value, count)
    return sparse_matrix(top.rows + bottom.rows, top.columns, indptr, indices[:count], data[:count])


cdef inline int append_nonzeros(
    Matrix M, int j, int offset, int* row, double* value, int count
) noexcept nogil:
    cdef int k
    for k in range(M.start[j], M.start[j + 1]):
        if M.value[k] != 0:
            row[count], value[count] = offset + M.row[k], M.value[k]
            count += 1
    return count


def telling_entries(Matrix M not None, group, int groups):
    """Each entry moved to the row of its group. Entries that meet there are not summed.

    One that is faint both in its row and in its column says nothing about units, and becomes zero.
    """
    rows, data, sizes = group[M.indices], M.data.copy(), zeros(M.rows, cnp.NPY_FLOAT64)
    cdef const int* row = M.row
    cdef double* value = doubles(data, M.stored)
    cdef double* in_row = doubles(sizes, 0)
    cdef double in_column
    cdef int j, k
    for k in range(M.stored):
        in_row[row[k]] = max(in_row[row[k]], fabs(value[k]))
    for j in range(M.columns):
        in_column = largest(value + M.start[j], M.start[j + 1] - M.start[j])
        for k in range(M.start[j], M.start[j + 1]):
            if fabs(value[k]) < FAINT * min(in_column, in_row[row[k]]):
                value[k] = 0
    return sparse_matrix(groups, M.columns, M.indptr, rows, data)


def diagonal_part(Matrix M not None):
    places = np.arange(M.rows + 1, dtype=np.int32)
    return sparse_matrix(M.rows, M.rows, places, places[: M.rows], M.diagonal())
