# Loops over one column of a sparse matrix, or over the part of it from one place to another.

from libc.math cimport fabs

from boxqp.linalg._matrix cimport Matrix
from boxqp.linalg._products cimport sized_projections
from boxqp.linalg._scalar cimport keep_scalar


cdef enum:
    LONG_COLUMN = 24  # entries, from which it pays to look for a quicker way


cdef inline double sparse_inner(Matrix M, int j, const double* x) noexcept nogil:
    """The product of x with a column of a sparse matrix."""
    cdef const double* value = M.value
    cdef const int* row = M.row
    cdef Py_ssize_t k, begin = M.start[j], end = M.start[j + 1]
    cdef double total = 0, size
    if end - begin >= LONG_COLUMN:
        return long_inner(M, begin, end, x, &size)
    for k in range(begin, end):
        total += value[k] * x[row[k]]
        keep_scalar()
    return total


cdef inline double sized_inner(
    Matrix M, Py_ssize_t begin, Py_ssize_t end, const double* x, double* size
) noexcept nogil:
    """The same for a part, with the sum of the terms' magnitudes."""
    cdef double term, total = 0, terms = 0
    cdef Py_ssize_t k
    if end - begin >= LONG_COLUMN:
        return long_inner(M, begin, end, x, size)
    for k in range(begin, end):
        term = M.value[k] * x[M.row[k]]
        total, terms = total + term, terms + fabs(term)
        keep_scalar()
    size[0] = terms
    return total


cdef inline double long_inner(
    Matrix M, Py_ssize_t begin, Py_ssize_t end, const double* x, double* size
) noexcept nogil:
    """By vectors if no row is skipped, and else in two sums that need not wait for each other."""
    cdef const double* value = M.value
    cdef const int* row = M.row
    cdef Py_ssize_t k = begin + (end - begin) % 2
    cdef double first, second, odd = 0, odd_size = 0, whole
    if row[end - 1] - row[begin] == end - 1 - begin:
        sized_projections(end - begin, 1, value + begin, x + row[begin], &whole, size)
        return whole
    cdef double even = value[begin] * x[row[begin]] if k > begin else 0, even_size = fabs(even)
    while k < end:
        first, second = value[k] * x[row[k]], value[k + 1] * x[row[k + 1]]
        even, even_size = even + first, even_size + fabs(first)
        odd, odd_size = odd + second, odd_size + fabs(second)
        k += 2
        keep_scalar()
    size[0] = even_size + odd_size
    return even + odd
