"""Copy the common sparse formats into sorted columns.

SciPy's checks and conversions take longer than solving a small problem. Whatever is unusual or
unsound gives None here, and goes to `coercion`, which converts it or names the fault.
"""

cimport numpy as cnp
from libc.stdint cimport int64_t

from boxqp.linalg._arrays cimport doubles, empty, ints, is_plain, longs, zeros
from boxqp.linalg._matrix cimport Matrix, sparse_matrix

import scipy.sparse as sp

cnp.import_array()

cdef tuple CSC = (sp.csc_matrix, sp.csc_array)
cdef tuple CSR = (sp.csr_matrix, sp.csr_array)
cdef tuple COO = (sp.coo_matrix, sp.coo_array)
cdef Py_ssize_t LARGEST = 1_000_000  # rows, columns or entries; beyond, SciPy needs less memory


cdef Matrix quick_copy(object value):
    if cnp.PyArray_Check(value):
        return None
    kind = type(value)
    cdef Matrix matrix = canonical_copy(value) if kind in CSC else None
    if matrix is not None or not (kind in CSC or kind in CSR or kind in COO):
        return matrix
    data, shape = value.data, value.shape
    if len(shape) != 2 or not is_plain(data, cnp.NPY_FLOAT64) or cnp.PyArray_NDIM(data) != 1:
        return None
    cdef Py_ssize_t rows = shape[0], columns = shape[1], stored = cnp.PyArray_SIZE(data)
    if max(rows, columns, stored) > LARGEST:
        return None
    if kind in COO:
        row, column = checked(value.row, stored, rows), checked(value.col, stored, columns)
    elif kind in CSR:
        row, column = expanded(value.indptr, stored, rows), checked(value.indices, stored, columns)
    else:
        row, column = checked(value.indices, stored, rows), expanded(value.indptr, stored, columns)
    if row is None or column is None:
        return None
    return compress(rows, columns, longs(row, stored), longs(column, stored), data)


cdef Matrix canonical_copy(object value):
    """A copy of a CSC matrix if its arrays are sound, sorted and of our types, or else None."""
    data, indices, indptr = value.data, value.indices, value.indptr
    if not (
        is_plain(data, cnp.NPY_FLOAT64)
        and is_plain(indices, cnp.NPY_INT32)
        and is_plain(indptr, cnp.NPY_INT32)
        and cnp.PyArray_NDIM(data) == cnp.PyArray_NDIM(indices) == cnp.PyArray_NDIM(indptr) == 1
    ):
        return None
    cdef Py_ssize_t rows, columns, j, k, stored = cnp.PyArray_SIZE(data)
    rows, columns = value.shape
    if rows >= 2**31 - 1 or cnp.PyArray_SIZE(indptr) != columns + 1:
        return None
    indptr, indices = cnp.PyArray_Copy(indptr), cnp.PyArray_Copy(indices)
    cdef int* start = ints(indptr, 0)
    cdef int* row = ints(indices, 0)
    cdef int previous
    if start[0] != 0 or start[columns] != stored or cnp.PyArray_SIZE(indices) != stored:
        return None
    for j in range(columns):
        if not start[j] <= start[j + 1] <= stored:
            return None
        previous = -1
        for k in range(start[j], start[j + 1]):
            if not previous < row[k] < rows:
                return None
            previous = row[k]
    return sparse_matrix(rows, columns, indptr, indices, cnp.PyArray_Copy(data))


cdef object checked(object indices, Py_ssize_t size, Py_ssize_t end):
    """A 64-bit copy of `size` indices from 0 to below `end`, or None."""
    if not (is_plain(indices, cnp.NPY_INT32) or is_plain(indices, cnp.NPY_INT64)):
        return None
    if cnp.PyArray_NDIM(indices) != 1 or cnp.PyArray_SIZE(indices) != size:
        return None
    copy = cnp.PyArray_Cast(indices, cnp.NPY_INT64)
    cdef const int64_t* index = longs(copy, size)
    cdef Py_ssize_t k
    for k in range(size):
        if not 0 <= index[k] < end:
            return None
    return copy


cdef object expanded(object indptr, Py_ssize_t stored, Py_ssize_t lines):
    """The line that each entry is in, or None."""
    starts = checked(indptr, lines + 1, stored + 1)
    if starts is None:
        return None
    cdef const int64_t* start = longs(starts, lines + 1)
    if start[0] != 0 or start[lines] != stored:
        return None
    result = empty(stored, cnp.NPY_INT64)
    cdef int64_t* line = longs(result, stored)
    cdef Py_ssize_t j, k
    for j in range(lines):
        if start[j] > start[j + 1]:
            return None
        for k in range(start[j], start[j + 1]):
            line[k] = j
    return result


cdef object ordered(const int64_t* key, Py_ssize_t end, const int* before, Py_ssize_t size):
    """The entries' numbers by rising key. Ties keep the order `before`, or else their own."""
    places, result = zeros(end + 1, cnp.NPY_INT32), empty(size, cnp.NPY_INT32)
    cdef int* place = ints(places, end + 1)
    cdef int* order = ints(result, size)
    cdef Py_ssize_t k, entry
    for k in range(size):
        place[key[k] + 1] += 1
    for k in range(end):
        place[k + 1] += place[k]
    for k in range(size):
        entry = k if before == NULL else before[k]
        order[place[key[entry]]] = entry
        place[key[entry]] += 1
    return result


cdef Matrix compress(int rows, int columns, const int64_t* row, const int64_t* column, data):
    """Sort the entries, and sum those in one place."""
    cdef Py_ssize_t stored = cnp.PyArray_SIZE(data), k, entry, last = -1, count = 0
    by_rows = ordered(row, rows, NULL, stored)
    by_columns = ordered(column, columns, ints(by_rows, stored), stored)
    indptr = zeros(columns + 1, cnp.NPY_INT32)
    indices, values = empty(stored, cnp.NPY_INT32), empty(stored, cnp.NPY_FLOAT64)
    cdef const int* order = ints(by_columns, stored)
    cdef const double* source = doubles(data, stored)
    cdef int* start = ints(indptr, columns + 1)
    cdef int* index = ints(indices, stored)
    cdef double* value = doubles(values, stored)
    for k in range(stored):
        entry = order[k]
        if last >= 0 and row[entry] == row[last] and column[entry] == column[last]:
            value[count - 1] += source[entry]
            continue
        index[count], value[count] = row[entry], source[entry]
        start[column[entry] + 1] += 1
        last, count = entry, count + 1
    for k in range(columns):
        start[k + 1] += start[k]
    if count < stored:
        indices, values = indices[:count].copy(), values[:count].copy()
    return sparse_matrix(rows, columns, indptr, indices, values)
