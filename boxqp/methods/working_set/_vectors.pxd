# Vector loops that are often too short to repay a call to BLAS.

from libc.math cimport fabs


cdef inline double dot(const double* x, const double* y, int size) noexcept nogil:
    cdef double a = 0, b = 0, c = 0, d = 0
    cdef int i = 0
    while i + 4 <= size:
        a, b = a + x[i] * y[i], b + x[i + 1] * y[i + 1]
        c, d = c + x[i + 2] * y[i + 2], d + x[i + 3] * y[i + 3]
        i += 4
    while i < size:
        a += x[i] * y[i]
        i += 1
    return (a + b) + (c + d)


cdef inline void add_multiple(double* y, double factor, const double* x, int size) noexcept nogil:
    cdef int i
    for i in range(size):
        y[i] += factor * x[i]


cdef inline double largest(const double* x, int size) noexcept nogil:
    cdef double even = 0, odd = 0
    cdef int i = 0
    while i + 2 <= size:
        even, odd = max(even, fabs(x[i])), max(odd, fabs(x[i + 1]))
        i += 2
    return max(even, odd, fabs(x[i]) if i < size else 0)
