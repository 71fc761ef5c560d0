"""The slacks and multipliers of the finite bounds, and their part in an interior step."""

cimport numpy as cnp
from libc.stdint cimport int64_t, uint8_t

from boxqp.linalg._arrays cimport doubles, empty, flags, longs, zeros

cnp.import_array()


cdef class Direction:
    """A direction, the longest step along it that is at most 1, and mu after that step."""

    cdef readonly object x, slack, multiplier
    cdef readonly double length, mu


cdef class Slacks:
    """Bound k belongs to `variable[k]`, and has the `sign` 1 if it is a lower one, or else -1.

    Attributes:
        slack, multiplier: They are changed in place.
        mu: The mean of their products.
    """

    cdef readonly object slack, multiplier
    cdef readonly double mu
    cdef object owned
    cdef int n, count
    cdef const int64_t* variable
    cdef const double* sign
    cdef double* s
    cdef double* v

    def __cinit__(self, int n, variable, sign, slack, multiplier):
        cdef int count = len(variable), k
        self.n, self.count, self.owned = n, count, (variable, sign)
        self.slack, self.multiplier = slack, multiplier
        self.variable, self.sign = longs(variable, count), doubles(sign, count)
        self.s, self.v = doubles(slack, count), doubles(multiplier, count)
        for k in range(count):
            self.mu += self.s[k] * self.v[k] / count

    def barrier(self):
        """sum(v / s) for each variable."""
        result = zeros(self.n, cnp.NPY_FLOAT64)
        cdef double* total = doubles(result, self.n)
        cdef int k
        for k in range(self.count):
            total[self.variable[k]] += self.v[k] / self.s[k]
        return result

    def newton(self, solve, gradient, double target, Direction before=None):
        """The direction for t = `target`, less the product ds dv of the direction `before`."""
        cdef Direction found = Direction.__new__(Direction)
        cdef int count = self.count, k
        rhs = empty(self.n, cnp.NPY_FLOAT64)
        found.slack, found.multiplier = empty(count, cnp.NPY_FLOAT64), empty(count, cnp.NPY_FLOAT64)
        cdef const double* g = doubles(gradient, self.n)
        cdef const double* last_ds = NULL if before is None else doubles(before.slack, count)
        cdef const double* last_dv = NULL if before is None else doubles(before.multiplier, count)
        cdef double* force = doubles(rhs, self.n)
        cdef double* ds = doubles(found.slack, count)
        cdef double* dv = doubles(found.multiplier, count)
        cdef double fastest = 1, total = 0, length
        for k in range(self.n):
            force[k] = -g[k]
        for k in range(count):
            dv[k] = (target - (0 if last_ds == NULL else last_ds[k] * last_dv[k])) / self.s[k]
            force[self.variable[k]] += self.sign[k] * dv[k]
        found.x = solve(rhs)
        cdef const double* dx = doubles(found.x, self.n)
        for k in range(count):
            ds[k] = self.sign[k] * dx[self.variable[k]]
            dv[k] -= self.v[k] * (1 + ds[k] / self.s[k])
            fastest = max(fastest, -ds[k] / self.s[k], -dv[k] / self.v[k])
        length = 1 / fastest
        for k in range(count):
            total += (self.s[k] + length * ds[k]) * (self.v[k] + length * dv[k])
        # `max` passes over a NaN, which a sum does not.
        found.length, found.mu = length if total == total else 0, total / count
        return found

    def take(self, Direction direction not None, double length):
        """Move, and flag the bounds whose slacks are vanishing faster than their multipliers."""
        shrinking = empty(self.count, cnp.NPY_BOOL)
        cdef uint8_t* flag = flags(shrinking, self.count)
        cdef const double* ds = doubles(direction.slack, self.count)
        cdef const double* dv = doubles(direction.multiplier, self.count)
        cdef double total = 0
        cdef int k
        for k in range(self.count):
            flag[k] = ds[k] / self.s[k] < dv[k] / self.v[k]
            self.s[k] += length * ds[k]
            self.v[k] += length * dv[k]
            total += self.s[k] * self.v[k]
        self.mu = total / self.count
        return shrinking
