"""A point in the box with its free set, and its moves along a projected path."""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int8_t, uint8_t

from boxqp.linalg._arrays cimport doubles, empty, flags, sides, zeros

cnp.import_array()


cdef class Point:
    """x, changed in place. A variable that is not `free` lies exactly on a bound.

    Lengths are measured in the residual: variable j counts `norms[j]` times. A variable whose
    column is zero is held as near to zero as its bounds allow.
    """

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

    cpdef double length(self, vector) except -1:
        """The largest entry of a point or a step."""
        cdef const double* entries = doubles(vector, self.n)
        cdef double largest = 0
        cdef int j
        for j in range(self.n):
            largest = max(largest, fabs(entries[j]) * self.norm[j])
        return largest

    cpdef double overshoot(self, step) except -1:
        """How far x + step lies outside the box."""
        cdef const double* p = doubles(step, self.n)
        cdef double largest = 0, beyond
        cdef int j
        for j in range(self.n):
            beyond = max((self.lower[j] - self.value[j]) - p[j],
                         p[j] - (self.upper[j] - self.value[j]))
            largest = max(largest, beyond * self.norm[j])
        return largest

    def backtrack(self, step, gradient, multiply):
        """A length on the projected path that lowers the objective, or that binds a variable.

        It tries 1, then halves the number of breakpoints passed. `gradient` is changed to that
        at the end of the move. `multiply` is the product with the Hessian.
        """
        cdef const double* p = doubles(step, self.n)
        cdef double* g = doubles(gradient, self.n)
        cdef int j, count = 0, blocked = 0
        breakpoints = empty(self.n, cnp.NPY_FLOAT64)
        cdef double* lengths = doubles(breakpoints, 0)
        for j in range(self.n):
            lengths[count] = self.breakpoint(j, p[j])
            blocked += lengths[count] == 0
            count += 0 < lengths[count] < 1
        if self.descends(p, 1, g, multiply, not count and not blocked):
            return 1.0
        cnp.PyArray_Sort(breakpoints[:count], 0, cnp.NPY_QUICKSORT)
        while count:
            count //= 2
            # Up to the first breakpoint, only rounding can make the objective seem to rise.
            if self.descends(p, lengths[count], g, multiply, not count and not blocked):
                return lengths[count]
        return 0.0

    cdef bint descends(
        self, const double* p, double length, double* g, multiply, bint certain
    ) except -1:
        """Whether the move lowers the objective. If so, the gradient is brought up to date."""
        displacement = empty(self.n, cnp.NPY_FLOAT64)
        cdef double* move = doubles(displacement, 0)
        cdef double rise = 0
        cdef int j
        for j in range(self.n):
            move[j] = min(max(length * p[j], self.lower[j] - self.value[j]),
                          self.upper[j] - self.value[j])
        product = multiply(displacement)
        cdef const double* change = doubles(product, self.n)
        for j in range(self.n):
            rise += (g[j] + change[j] / 2) * move[j]
        if not (rise < 0 or certain):
            return False
        for j in range(self.n):
            g[j] += change[j]
        return True

    def exchange(self, step, double length, gradient, double noise, bint eager):
        """Advance, release, and count the variables that change sides or wait to.

        Unless `eager`, releases wait if any variable is bound. `noise` is relative to x.
        """
        cdef const double* g = doubles(gradient, self.n)
        cdef const double* p = doubles(step, self.n)
        cdef double negligible = noise * self.length(self.x)
        cdef int j, bound = self.advance(step, length, negligible), pulled = 0
        for j in range(self.n):
            if p[j] == 0 and self.inward_pull(j, g[j]) > negligible * self.norm[j]:
                self.is_free[j] = eager or not bound
                pulled += 1
        return bound + pulled

    cpdef int advance(self, step, double length, double negligible) except -1:
        """Move along the path, and count the variables that become bound.

        One that the whole step takes a `negligible` way past its bound stays free.
        """
        cdef const double* p = doubles(step, self.n)
        cdef int j, count = 0
        cdef double target
        for j in range(self.n):
            if not length >= self.breakpoint(j, p[j]):
                self.value[j] = self.clipped(j, self.value[j] + length * p[j])
                continue
            target = self.value[j] + p[j]
            self.value[j] = self.upper[j] if p[j] > 0 else self.lower[j]
            if length < 1 or fabs(target - self.value[j]) * self.norm[j] > negligible:
                self.is_free[j] = False
                count += 1
        return count

    def hold(self, active):
        """Move to the face of an earlier answer, as far as its bounds still exist."""
        cdef const int8_t* side = sides(active, self.n)
        cdef int j
        cdef double bound
        for j in range(self.n):
            bound = self.lower[j] if side[j] < 0 else self.upper[j]
            if side[j] and fabs(bound) < INFINITY:
                self.value[j], self.is_free[j] = bound, False

    def unpressed(self, gradient, double threshold, noise, double margin):
        """Flag what can move and is free, or has a gradient within the allowance of `pulled`."""
        result = empty(self.n, cnp.NPY_BOOL)
        cdef uint8_t* flag = flags(result, self.n)
        cdef const double* g = doubles(gradient, self.n)
        cdef const double* extra = doubles(noise, self.n)
        cdef int j
        for j in range(self.n):
            flag[j] = self.lower[j] < self.upper[j] and (
                self.is_free[j] or fabs(g[j]) <= threshold * self.norm[j] + margin * extra[j]
            )
        return result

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

    def pulled(self, gradient, double threshold, noise, double margin):
        """The bound variables pulled inwards by more than `threshold * norms + margin * noise`."""
        result = empty(self.n, cnp.NPY_INTP)
        cdef cnp.npy_intp* indices = <cnp.npy_intp*>cnp.PyArray_DATA(result)
        cdef const double* g = doubles(gradient, self.n)
        cdef const double* extra = doubles(noise, self.n)
        cdef int j, count = 0
        for j in range(self.n):
            indices[count] = j
            count += self.inward_pull(j, g[j]) > threshold * self.norm[j] + margin * extra[j]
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
