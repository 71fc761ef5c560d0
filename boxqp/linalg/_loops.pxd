# Vector loops that are often too short to repay a call to BLAS.

from libc.math cimport fabs
from libc.stdint cimport int64_t

from boxqp.linalg._matrix cimport Matrix


cdef inline double inner(int size, const double* a, const double* b) noexcept nogil:
    cdef int i = 0
    cdef double s0 = 0, s1 = 0, s2 = 0, s3 = 0
    while i + 4 <= size:
        s0 += a[i] * b[i]
        s1 += a[i + 1] * b[i + 1]
        s2 += a[i + 2] * b[i + 2]
        s3 += a[i + 3] * b[i + 3]
        i += 4
    while i < size:
        s0 += a[i] * b[i]
        i += 1
    return (s0 + s2) + (s1 + s3)


cdef inline double largest(const double* x, int size) noexcept nogil:
    cdef double even = 0, odd = 0
    cdef int i = 0
    while i + 2 <= size:
        even, odd = max(even, fabs(x[i])), max(odd, fabs(x[i + 1]))
        i += 2
    return max(even, odd, fabs(x[i]) if i < size else 0)


cdef inline void add_scaled(double factor, const double* x, double* out, int size) noexcept nogil:
    cdef int i
    for i in range(size):
        out[i] += factor * x[i]


cdef inline int add_column(Matrix P, int j, double factor, double* out) noexcept nogil:
    """out += factor * P[:, j], for a symmetric P. Returns the number of entries."""
    cdef int k, n = P.rows
    cdef const double* value = P.value
    cdef const int* row = P.row
    if P.is_dense:
        add_scaled(factor, value + <int64_t>j * n, out, n)
        return n
    for k in range(P.start[j], P.start[j + 1]):
        out[row[k]] += factor * value[k]
    return P.start[j + 1] - P.start[j]
