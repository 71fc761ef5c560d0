from libc.math cimport INFINITY, fabs
from libc.stdint cimport uint8_t


cdef class Point:
    cdef readonly object x, free, lb, ub, norms
    cdef int n
    cdef double* value
    cdef double* lower
    cdef double* upper
    cdef const double* norm
    cdef uint8_t* is_free

    cpdef double length(self, vector) except -1
    cpdef double overshoot(self, step) except -1
    cdef bint descends(
        self, const double* p, double length, double* g, multiply, bint certain
    ) except -1
    cpdef int advance(self, step, double length, double negligible) except -1

    cdef inline double clipped(self, int j, double value) noexcept nogil:
        return min(max(value, self.lower[j]), self.upper[j])

    cdef inline double breakpoint(self, int j, double step) noexcept:
        """The length at which a step meets a bound, or infinity if that is far beyond 1."""
        if step == 0 or self.lower[j] < self.value[j] + 2 * step < self.upper[j]:
            return INFINITY
        return fabs(((self.upper[j] if step > 0 else self.lower[j]) - self.value[j]) / step)

    cdef inline double inward_pull(self, int j, double gradient) noexcept nogil:
        if self.is_free[j] or self.lower[j] == self.upper[j]:
            return 0
        return -gradient if self.value[j] == self.lower[j] else gradient
