"""Check an argument and copy it, in one compiled pass when it is already float64."""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs, isfinite
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from boxqp.inputs._sparse cimport quick_copy
from boxqp.linalg._arrays cimport doubles, empty, frozen, ints, is_plain, zeros
from boxqp.linalg._matrix cimport Matrix, dense_matrix
from boxqp.linalg._widened cimport widened

import numpy as np
import scipy.sparse as sp

from boxqp.inputs.coercion import INFINITE_LIMIT, compressed_columns, entry_name, real_array
from boxqp.inputs.symmetry import symmetrized

cnp.import_array()

cdef double NO_LIMIT = INFINITE_LIMIT


cdef bint is_plain_by_columns(object value):
    return (
        cnp.PyArray_CheckExact(value)
        and cnp.PyArray_TYPE(<cnp.ndarray>value) == cnp.NPY_FLOAT64
        and cnp.PyArray_NDIM(<cnp.ndarray>value) == 2
        and cnp.PyArray_ISFARRAY_RO(<cnp.ndarray>value)
    )


cdef widened transpose(
    const double* source, Py_ssize_t rows, Py_ssize_t columns, double* out
) noexcept nogil:
    """From columns to rows, a cache line of each at a time."""
    cdef Py_ssize_t i, j = 0, k
    while j + 8 <= columns:
        for i in range(rows):
            for k in range(8):
                out[i * columns + j + k] = source[(j + k) * rows + i]
        j += 8
    for k in range(j, columns):
        for i in range(rows):
            out[i * columns + k] = source[k * rows + i]


cdef object own_copy(str name, object value, object missing):
    cdef bint by_rows = is_plain(value, cnp.NPY_FLOAT64)
    if not by_rows and not is_plain_by_columns(value):
        return real_array(name, value, missing)
    copy = cnp.PyArray_EMPTY(cnp.PyArray_NDIM(value), cnp.PyArray_DIMS(value), cnp.NPY_FLOAT64, 0)
    if by_rows:
        memcpy(cnp.PyArray_DATA(copy), cnp.PyArray_DATA(value), cnp.PyArray_NBYTES(value))
    else:
        transpose(<double*>cnp.PyArray_DATA(value), cnp.PyArray_DIM(value, 0),
                  cnp.PyArray_DIM(value, 1), <double*>cnp.PyArray_DATA(copy))
    return copy


def vector_copies(*vectors):
    """Copies of contiguous vectors of our own, for a fraction of what `copy` costs."""
    cdef list copies = []
    cdef cnp.ndarray vector
    for vector in vectors:
        if not cnp.PyArray_ISCARRAY_RO(vector):
            raise TypeError("a kernel was given an array of the wrong layout")
        copy = empty(cnp.PyArray_SIZE(vector), cnp.PyArray_TYPE(vector))
        memcpy(cnp.PyArray_DATA(copy), cnp.PyArray_DATA(vector), cnp.PyArray_NBYTES(vector))
        copies.append(copy)
    return copies


cdef widened screen(const double* values, Py_ssize_t size, bint* finite) noexcept nogil:
    """Only an exponent that is all ones carries into the sign when it is raised by one."""
    cdef uint64_t bits, carried = 0
    cdef Py_ssize_t i
    for i in range(size):
        memcpy(&bits, values + i, sizeof(double))
        carried |= (bits & (<uint64_t>0x7FF << 52)) + (<uint64_t>1 << 52)
    finite[0] = not carried >> 63


cdef Py_ssize_t first_not_finite(const double* values, Py_ssize_t size) noexcept nogil:
    cdef Py_ssize_t i
    cdef bint finite
    screen(values, size, &finite)
    for i in range(0 if finite else size):
        if not isfinite(values[i]):
            return i
    return -1


cdef object not_finite_error(str name, tuple index, double value):
    word = "NaN" if value != value else "infinite"
    return ValueError(f"{entry_name(name, index)} is {word}: it must be a finite number")


cdef object filled(Py_ssize_t size, double value):
    cdef Py_ssize_t i
    result = empty(size, cnp.NPY_FLOAT64)
    cdef double* out = <double*>cnp.PyArray_DATA(result)
    for i in range(size):
        out[i] = value
    return result


cdef object shaped_vector(str name, object value, Py_ssize_t size, object missing):
    if type(value) is float or (type(value) is int and value == 0):  # the commonest bounds
        return filled(size, value)
    array = own_copy(name, value, missing)
    cdef int dimensions = cnp.PyArray_NDIM(array)
    if dimensions == 1 and cnp.PyArray_SIZE(array) == size:
        return array
    if dimensions == 0:
        return filled(size, array)
    if array.shape in ((size, 1), (1, size)):
        return array.reshape(size)
    each = "row of A" if name in ("l", "u", "rho") or name.endswith(".y") else "variable"
    each = "row of C" if name in ("d", "weights") else each
    raise ValueError(
        f"{name} has shape {array.shape}, but must have {size} entries, one for each {each}"
    )


cpdef finite_vector(str name, value, Py_ssize_t size):
    """A read-only copy of a vector of finite numbers. None stands for zeros."""
    if value is None:
        return frozen(zeros(size, cnp.NPY_FLOAT64))
    vector = shaped_vector(name, value, size, None)
    cdef double* entries = doubles(vector, size)
    cdef Py_ssize_t bad = first_not_finite(entries, size)
    if bad >= 0:
        raise not_finite_error(name, (bad,), entries[bad])
    return frozen(vector)


cpdef limit_vector(str name, value, Py_ssize_t size, double absent):
    """A read-only copy of a vector of limits, with the infinity `absent` where there is none."""
    if value is None:
        return frozen(filled(size, absent))
    vector = shaped_vector(name, value, size, absent)
    cdef double* entries = doubles(vector, size)
    cdef Py_ssize_t i
    for i in range(size):
        if fabs(entries[i]) < NO_LIMIT or entries[i] == absent:
            continue
        if entries[i] != entries[i]:
            raise ValueError(f"{name}[{i}] is NaN: for no limit, use {absent} or None")
        if (entries[i] > 0) != (absent > 0):
            raise ValueError(
                f"{name}[{i}] is {entries[i]}, a limit that no number meets:"
                f" for no limit, use {absent} or None"
            )
        entries[i] = absent
    return frozen(vector)


cpdef weight_vector(str name, value, Py_ssize_t size):
    """A read-only copy of a vector of penalty weights, with infinity for a hard row."""
    if value is None:
        raise TypeError(f"{name} must be a number or one for each row of A, not None")
    vector = shaped_vector(name, value, size, None)
    cdef double* entries = doubles(vector, size)
    cdef Py_ssize_t i
    for i in range(size):
        if not entries[i] >= 0:
            raise ValueError(
                f"{name}[{i}] is {entries[i]}: it must be zero or more, or inf for a hard row"
            )
        if entries[i] >= NO_LIMIT:
            entries[i] = INFINITY
    return frozen(vector)


cpdef Matrix finite_matrix(str name, value):
    """A copy of a matrix of finite numbers. A vector is one row."""
    cdef Matrix matrix = quick_copy(value)
    if matrix is None and not cnp.PyArray_Check(value) and sp.issparse(value):
        matrix = Matrix.of(compressed_columns(name, value))
    elif matrix is None:
        array = own_copy(name, value, None)
        if cnp.PyArray_NDIM(array) > 2:
            raise ValueError(f"{name} must be a matrix, but has shape {array.shape}")
        if cnp.PyArray_NDIM(array) < 2:
            array = array.reshape(min(array.size, 1), array.size)
        matrix = dense_matrix(array)

    cdef Py_ssize_t bad = first_not_finite(matrix.value, matrix.stored)
    if bad < 0:
        return matrix
    if matrix.is_dense:
        raise not_finite_error(name, divmod(bad, matrix.columns), matrix.value[bad])
    column = np.searchsorted(matrix.indptr, bad, side="right") - 1
    raise not_finite_error(name, (matrix.row[bad], column), matrix.value[bad])


cdef bint is_symmetric(Matrix matrix) except -1:
    cdef Py_ssize_t n = matrix.rows, i, j, k
    cdef const double* value = matrix.value
    if matrix.is_dense:
        for i in range(n):
            for j in range(i):
                if value[i * n + j] != value[j * n + i]:
                    return False
        return True
    # Read by columns, the entries of row i come in the order in which column i stores them.
    cursors = cnp.PyArray_Copy(matrix.indptr)
    cdef int* cursor = ints(cursors, n)
    for j in range(n):
        for k in range(matrix.start[j], matrix.start[j + 1]):
            i = matrix.row[k]
            if cursor[i] == matrix.start[i + 1]:
                return False
            if matrix.row[cursor[i]] != j or value[cursor[i]] != value[k]:
                return False
            cursor[i] += 1
    return True


cdef inline bint differ(double a, double b, double diagonal_i, double diagonal_j) noexcept:
    return fabs(a - b) > 1e-12 * (fabs(a) + min(fabs(diagonal_i), fabs(diagonal_j)))


cdef Matrix averaged(Matrix matrix):
    """The symmetric part of a dense matrix whose triangles differ in the last digits, or None."""
    cdef Py_ssize_t n = matrix.rows, i, j
    cdef double a, b
    cdef const double* value = matrix.value
    array = cnp.PyArray_Copy(matrix.data)
    cdef double* out = doubles(array, 0)
    for i in range(n):
        for j in range(i):
            a, b = value[i * n + j], value[j * n + i]
            if differ(a, b, value[i * n + i], value[j * n + j]):
                return None
            out[i * n + j] = out[j * n + i] = a + (b - a) / 2
    return dense_matrix(array)


cdef Matrix averaged_sparse(Matrix matrix):
    """The same for a sparse matrix, if its pattern is symmetric."""
    cdef Py_ssize_t n = matrix.rows, i, j, k
    cdef double a, b
    cursors, diagonals = cnp.PyArray_Copy(matrix.indptr), matrix.diagonal()
    array = cnp.PyArray_Copy(matrix.data)
    cdef int* cursor = ints(cursors, n)
    cdef const double* diagonal = doubles(diagonals, n)
    cdef double* out = doubles(array, 0)
    for j in range(n):
        for k in range(matrix.start[j], matrix.start[j + 1]):
            i = matrix.row[k]
            if cursor[i] == matrix.start[i + 1] or matrix.row[cursor[i]] != j:
                return None
            a, b = matrix.value[k], matrix.value[cursor[i]]
            if differ(a, b, diagonal[i], diagonal[j]):
                return None
            out[k] = out[cursor[i]] = a + (b - a) / 2
            cursor[i] += 1
    return matrix.with_values(array)


cpdef Matrix symmetric_matrix(str name, value):
    """An exactly symmetric copy of a matrix that is symmetric up to rounding."""
    cdef Matrix matrix
    if is_plain_by_columns(value) and cnp.PyArray_DIM(value, 0) == cnp.PyArray_DIM(value, 1):
        matrix = dense_matrix(own_copy(name, cnp.PyArray_Transpose(value, NULL), None))
        if first_not_finite(matrix.value, matrix.stored) < 0 and is_symmetric(matrix):
            return matrix  # it is its own transpose, which was quicker to copy
    matrix = finite_matrix(name, value)
    if matrix.rows != matrix.columns:
        raise ValueError(f"{name} must be square, but has shape {np.shape(value)}")
    if is_symmetric(matrix):
        return matrix
    cdef Matrix average = averaged(matrix) if matrix.is_dense else averaged_sparse(matrix)
    return symmetrized(name, matrix, value) if average is None else average
