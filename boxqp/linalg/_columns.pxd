# Loops over one column of a sparse matrix.

from boxqp.linalg._matrix cimport Matrix
from boxqp.linalg._scalar cimport keep_scalar


cdef inline double sparse_inner(Matrix M, int j, const double* x) noexcept nogil:
    """The product of x with a column of a sparse matrix."""
    cdef const double* value = M.value
    cdef const int* row = M.row
    cdef Py_ssize_t k = M.start[j], end = M.start[j + 1]
    cdef double s0 = 0, s1 = 0, s2 = 0, s3 = 0
    if end - k >= 16:  # independent sums, which need not wait for one another
        while k + 4 <= end:
            s0 += value[k] * x[row[k]]
            s1 += value[k + 1] * x[row[k + 1]]
            s2 += value[k + 2] * x[row[k + 2]]
            s3 += value[k + 3] * x[row[k + 3]]
            k += 4
            keep_scalar()
        s0 = (s0 + s2) + (s1 + s3)
    while k < end:
        s0 += value[k] * x[row[k]]
        k += 1
        keep_scalar()
    return s0
