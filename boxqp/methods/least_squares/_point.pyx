"""A point in the box with its free set, and its moves along a projected path."""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs
from libc.stdint cimport uint8_t

from boxqp.linalg._arrays cimport doubles, empty, flags, zeros

cnp.import_array()


cdef class Point:
    """x, changed in place. A variable that is not `free` lies exactly on a bound.

    Lengths are measured in the residual: variable j counts `norms[j]` times. A variable whose
    column is zero is held as near to zero as its bounds allow.
    """

    cdef readonly object x, free, lb, ub, norms
    cdef int n
    cdef double* value
    cdef double* lower
    cdef double* upper
    cdef const double* norm
    cdef uint8_t* is_free

    def __cinit__(self, lb, ub, norms, start=None):
        """Begin at the projection of `start`, or of zero, with all that can move free."""
        cdef int n = len(norms), j
        self.n, self.norms, self.lb, self.ub = n, norms, cnp.PyArray_Copy(lb), cnp.PyArray_Copy(ub)
        self.x, self.free = empty(n, cnp.NPY_FLOAT64), empty(n, cnp.NPY_BOOL)
        self.value, self.is_free = doubles(self.x, n), flags(self.free, n)
        self.lower, self.upper = doubles(self.lb, n), doubles(self.ub, n)
        self.norm = doubles(norms, n)
        cdef const double* given = NULL if start is None else doubles(start, n)
        for j in range(n):
            if self.norm[j] == 0:
                self.lower[j] = self.upper[j] = self.clipped(j, 0)
            self.value[j] = self.clipped(j, 0 if given == NULL else given[j])
            self.is_free[j] = self.lower[j] < self.upper[j]

    cdef inline double clipped(self, int j, double value) noexcept:
        return min(max(value, self.lower[j]), self.upper[j])

    cdef inline double breakpoint(self, int j, double step) noexcept:
        if step == 0:
            return INFINITY
        return fabs(((self.upper[j] if step > 0 else self.lower[j]) - self.value[j]) / step)

    cdef inline double reached(self, int j, double step, double length) noexcept:
        if length >= self.breakpoint(j, step):
            return self.upper[j] if step > 0 else self.lower[j]
        return self.clipped(j, self.value[j] + length * step)

    cdef inline double inward_pull(self, int j, double gradient) noexcept:
        if self.is_free[j] or self.lower[j] == self.upper[j]:
            return 0
        return -gradient if self.value[j] == self.lower[j] else gradient

    def length(self, vector):
        """The largest entry of a point or a step."""
        cdef const double* entries = doubles(vector, self.n)
        cdef double largest = 0
        cdef int j
        for j in range(self.n):
            largest = max(largest, fabs(entries[j]) * self.norm[j])
        return largest

    def overshoot(self, step):
        """How far x + step lies outside the box."""
        cdef const double* p = doubles(step, self.n)
        cdef double largest = 0, beyond
        cdef int j
        for j in range(self.n):
            beyond = max((self.lower[j] - self.value[j]) - p[j],
                         p[j] - (self.upper[j] - self.value[j]))
            largest = max(largest, beyond * self.norm[j])
        return largest

    def breakpoints(self, step):
        """The lengths between 0 and 1 at which a variable meets a bound, ascending."""
        result = empty(self.n, cnp.NPY_FLOAT64)
        cdef const double* p = doubles(step, self.n)
        cdef double* lengths = doubles(result, 0)
        cdef int j, count = 0
        for j in range(self.n):
            lengths[count] = self.breakpoint(j, p[j])
            count += 0 < lengths[count] < 1
        result = result[:count]
        cnp.PyArray_Sort(result, 0, cnp.NPY_QUICKSORT)
        return result

    def displacement(self, step, double length):
        """The projection of x + length * step, less x."""
        result = empty(self.n, cnp.NPY_FLOAT64)
        cdef const double* p = doubles(step, self.n)
        cdef double* out = doubles(result, 0)
        cdef int j
        for j in range(self.n):
            out[j] = min(max(length * p[j], self.lower[j] - self.value[j]),
                         self.upper[j] - self.value[j])
        return result

    def advance(self, step, double length, double negligible):
        """Move along the path, and count the variables that become bound.

        One that the whole step takes a `negligible` way past its bound stays free.
        """
        cdef const double* p = doubles(step, self.n)
        cdef int j, count = 0
        cdef double target
        cdef bint met
        for j in range(self.n):
            if p[j] == 0:
                continue
            target, met = self.value[j] + p[j], length >= self.breakpoint(j, p[j])
            self.value[j] = self.reached(j, p[j], length)
            if met and (length < 1 or fabs(target - self.value[j]) * self.norm[j] > negligible):
                self.is_free[j] = False
                count += 1
        return count

    def bind_within(self, double distance):
        """Put the free variables that are so near to a bound on it, and count them."""
        cdef int j, count = 0
        cdef double below, above
        for j in range(self.n):
            below, above = self.value[j] - self.lower[j], self.upper[j] - self.value[j]
            if self.is_free[j] and min(below, above) * self.norm[j] <= distance:
                self.value[j] = self.lower[j] if below <= above else self.upper[j]
                self.is_free[j] = False
                count += 1
        return count

    def pulled(self, gradient, double threshold, noise=None):
        """The bound variables pulled inwards by more than `threshold * norms + noise`."""
        result = empty(self.n, cnp.NPY_INTP)
        cdef cnp.npy_intp* indices = <cnp.npy_intp*>cnp.PyArray_DATA(result)
        cdef const double* g = doubles(gradient, self.n)
        cdef const double* extra = NULL if noise is None else doubles(noise, self.n)
        cdef int j, count = 0
        for j in range(self.n):
            indices[count] = j
            count += self.inward_pull(j, g[j]) > (
                threshold * self.norm[j] + (0 if extra == NULL else extra[j])
            )
        return result[:count]


def multipliers(x, gradient, lb, ub):
    """Minus the gradient where it presses x against a bound, and zero elsewhere."""
    cdef int n = len(x), j
    result = zeros(n, cnp.NPY_FLOAT64)
    cdef double* z = doubles(result, n)
    cdef const double* value = doubles(x, n)
    cdef const double* g = doubles(gradient, n)
    cdef const double* lower = doubles(lb, n)
    cdef const double* upper = doubles(ub, n)
    for j in range(n):
        if (g[j] > 0 and value[j] == lower[j]) or (g[j] < 0 and value[j] == upper[j]):
            z[j] = -g[j]
    return result
