"""Bounds on a convex problem less squares of a few variables, each of which has a range.

On [a, b], -t^2 is at least its secant ab - (a + b) t, and the convex part is at least its tangent
at any point. With any multiples of the rows added, what is left is linear, and least at the bounds.
"""

cimport numpy as cnp
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite, sqrt
from libc.string cimport memcpy, memset

from boxqp._qp cimport QP
from boxqp.linalg._arrays cimport allocate, doubles, ints

cnp.import_array()


cdef class SecantBound:
    """For a `Difference`. `low` and `high` are the ranges of its terms."""

    def __init__(self, difference):
        cdef QP qp = difference.convex
        cdef int n = qp.n
        if qp.A.is_dense:
            raise TypeError("the rows must be sparse")
        self.qp, self.arrays, self.terms = qp, [difference], len(difference.places)
        self.place, self.bend = ints(difference.places, 0), doubles(difference.bends, self.terms)
        self.margin = difference.margin
        self.lower = <double*>allocate(self.arrays, 5 * n + qp.m, cnp.NPY_FLOAT64)
        self.upper, self.reduced, self.size = self.lower + n, self.lower + 2 * n, self.lower + 3 * n
        self.point, self.weights = self.lower + 4 * n, self.lower + 5 * n
        memcpy(self.lower, qp.lower, n * sizeof(double))
        memcpy(self.upper, qp.upper, n * sizeof(double))

    def least_of_variable(self, int j, double sign, y, low, high):
        """A bound from below on sign * x[j]."""
        if not 0 <= j < self.qp.n:
            raise IndexError("no such variable")
        memset(self.reduced, 0, 2 * self.qp.n * sizeof(double))
        self.reduced[j], self.size[j] = sign, 1
        return self.least(
            doubles(y, self.qp.m), doubles(low, self.terms), doubles(high, self.terms), 0, 0
        )

    cdef double bound(
        self, const double* x, const double* y, const double* low, const double* high
    ) noexcept nogil:
        cdef int j, k
        cdef double total = -self.margin, terms = 0, half
        self.qp.P.multiply_with_size(x, self.reduced, self.size)
        for j in range(self.qp.n):
            total -= x[j] * self.reduced[j] / 2
            terms += fabs(x[j]) * self.size[j] / 2
            self.reduced[j] += self.qp.cost[j]
            self.size[j] += fabs(self.qp.cost[j])
        for k in range(self.terms):
            j, half = self.place[k], self.bend[k] / 2
            self.reduced[j] -= half * (low[k] + high[k])
            self.size[j] += half * (fabs(low[k]) + fabs(high[k]))
            total += half * low[k] * high[k]
        return self.least(y, low, high, total, terms)

    cdef bint is_empty(self, const double* y, const double* low, const double* high) noexcept nogil:
        memset(self.reduced, 0, 2 * self.qp.n * sizeof(double))
        return self.least(y, low, high, 0, 0) > 0

    cdef double least(
        self, const double* y, const double* low, const double* high, double total, double terms
    ) noexcept nogil:
        """Add the rows to `reduced`, and the least of that linear function to the total."""
        cdef int i, j, k
        cdef double limit, force, size
        cdef const int* row = self.qp.A.row
        cdef const double* value = self.qp.A.value
        for k in range(self.terms):
            self.lower[self.place[k]], self.upper[self.place[k]] = low[k], high[k]
        for i in range(self.qp.m):
            limit = self.qp.row_upper[i] if y[i] > 0 else self.qp.row_lower[i]
            self.weights[i] = y[i] if isfinite(limit) else 0
            if self.weights[i]:
                total -= y[i] * limit
                terms += fabs(y[i] * limit)
        for j in range(self.qp.n):
            force, size = self.reduced[j], self.size[j]
            for k in range(self.qp.A.start[j], self.qp.A.start[j + 1]):
                force += value[k] * self.weights[row[k]]
                size += fabs(value[k] * self.weights[row[k]])
            self.reduced[j], limit = force, self.lower[j] if force > 0 else self.upper[j]
            total += force * limit
            if fabs(force) <= (self.qp.n + self.qp.m) * DBL_EPSILON * size:  # its sign is in doubt
                limit = max(fabs(self.lower[j]), fabs(self.upper[j]))
            terms += size * fabs(limit)
        total -= (self.qp.n + self.qp.m + 4) * DBL_EPSILON * terms
        return total if isfinite(total) else -INFINITY

    cdef bint narrow(self, double room, double* low, double* high) noexcept nogil:
        """After `bound`: drop what lies more than `room` above it. Returns whether much went.

        At a distance d from its best end, a term adds force * d + bend * d * (width - d) / 2.
        """
        cdef int k
        cdef double width, force, rise, reach
        cdef bint shrunk = False
        for k in range(self.terms):
            width, force = high[k] - low[k], self.reduced[self.place[k]]
            if fabs(force) * width > room * (1 + 1e-6):
                rise = fabs(force) + self.bend[k] * width / 2
                reach = 2 * room / (rise + sqrt(max(rise * rise - 2 * self.bend[k] * room, 0)))
                reach = reach * (1 + 1e-6) + DBL_EPSILON * (fabs(low[k]) + fabs(high[k]))
                if force > 0:
                    high[k] = min(high[k], low[k] + reach)
                else:
                    low[k] = max(low[k], high[k] - reach)
                shrunk |= reach < width / 2
        return shrunk
