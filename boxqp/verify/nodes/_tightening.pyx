"""Narrow a box without losing its least objective: by the rows, and by the gradient's sign.

A variable that no row holds back in some direction can always be moved that way to its best value
given the others, so the box need only keep the values that can be best.
"""

cimport numpy as cnp
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, ceil, fabs, floor, isinf
from libc.stdint cimport uint8_t

from boxqp._qp cimport QP
from boxqp.linalg._arrays cimport allocate, doubles, flags
from boxqp.linalg._matrix cimport Matrix, sparse_matrix

import numpy as np

cnp.import_array()

cdef enum:
    MOST_PASSES = 20

cdef double WORTHWHILE = 0.01  # of a range: a smaller gain is not taken, so passes come to an end


def by_columns(Matrix matrix):
    """The matrix in its sparse form."""
    if not matrix.is_dense:
        return matrix
    dense = matrix.to_dense().T
    column, row = np.nonzero(dense)
    start = np.searchsorted(column, np.arange(matrix.columns + 1)).astype(np.int32)
    values = dense[column, row]
    return sparse_matrix(matrix.rows, matrix.columns, start, row.astype(np.int32), values)


cdef class Tightener:
    """For a problem without soft rows. Bounds may be infinite."""

    def __init__(self, QP qp not None, bint by_gradient=True):
        cdef int i, j, k, n = qp.n, m = qp.m
        self.qp, self.P, self.A, self.arrays = qp, by_columns(qp.P), by_columns(qp.A), []
        self.uses_gradient = by_gradient
        self.whole = (
            <uint8_t*>allocate(self.arrays, n, cnp.NPY_BOOL) if qp.integer is None
            else flags(qp.integer, n)
        )
        self.may_fall = <uint8_t*>allocate(self.arrays, 2 * n, cnp.NPY_BOOL)
        self.least = <double*>allocate(self.arrays, 3 * m, cnp.NPY_FLOAT64)
        self.open_below = <int*>allocate(self.arrays, 2 * m, cnp.NPY_INT32)
        self.may_rise, self.open_above = self.may_fall + n, self.open_below + m
        self.most, self.size = self.least + m, self.least + 2 * m
        for j in range(n):
            self.may_fall[j] = self.may_rise[j] = by_gradient
            for k in range(self.A.start[j], self.A.start[j + 1]):
                i = self.A.row[k]
                if self.A.value[k] and not isinf(qp.row_lower[i]):
                    (self.may_fall if self.A.value[k] > 0 else self.may_rise)[j] = False
                if self.A.value[k] and not isinf(qp.row_upper[i]):
                    (self.may_rise if self.A.value[k] > 0 else self.may_fall)[j] = False

    def __reduce__(self):
        return Tightener, (self.qp, self.uses_gradient)

    def tighten(self, lb, ub):
        """Change the bounds in place. False means that the box holds no feasible point."""
        cdef double* lower = doubles(lb, self.qp.n)
        cdef double* upper = doubles(ub, self.qp.n)
        cdef bint holds
        with nogil:
            holds = self.narrow(lower, upper)
        return holds

    def bound(self, lb, ub):
        """The sum of each term's least value over a finite box, taken about its middle."""
        cdef const double* lower = doubles(lb, self.qp.n)
        cdef const double* upper = doubles(ub, self.qp.n)
        cdef double total = 0, terms = 0, force, spread, size, own, middle, radius, entry
        cdef int i, j, k
        for j in range(self.qp.n):
            force = spread = size = own = 0
            for k in range(self.P.start[j], self.P.start[j + 1]):
                i, entry = self.P.row[k], self.P.value[k]
                force += entry * (lower[i] + upper[i]) / 2
                size += fabs(entry) * max(fabs(lower[i]), fabs(upper[i]))
                if i == j:
                    own = entry
                else:
                    spread += fabs(entry) * (upper[i] - lower[i]) / 2
            middle, radius = (lower[j] + upper[j]) / 2, (upper[j] - lower[j]) / 2
            total += middle * (force / 2 + self.qp.cost[j]) - radius * spread / 2
            force = fabs(force + self.qp.cost[j])
            radius = min(radius, force / own) if own > 0 else radius
            total += radius * (own * radius / 2 - force)
            terms += max(fabs(lower[j]), fabs(upper[j])) * (size + fabs(self.qp.cost[j]))
        return total - (self.qp.n + 4) * DBL_EPSILON * terms

    cdef bint narrow(self, double* lb, double* ub) noexcept nogil:
        cdef int j
        cdef double low, high, gain
        cdef bint changed
        for _ in range(MOST_PASSES):
            if not self.sum_rows(lb, ub):
                return False
            changed = False
            for j in range(self.qp.n):
                if lb[j] == ub[j]:
                    continue
                low, high = lb[j], ub[j]
                self.by_rows(j, &low, &high)
                if self.whole[j]:
                    low, high = ceil(low), floor(high)
                if low > high:
                    return False
                if self.may_fall[j] or self.may_rise[j]:
                    self.by_gradient(j, lb, ub, &low, &high)
                gain = 0 if self.whole[j] or isinf(ub[j] - lb[j]) else WORTHWHILE * (ub[j] - lb[j])
                if low > lb[j] + gain or high < ub[j] - gain:
                    lb[j], ub[j], changed = low, high, True
            if not changed:
                break
        return True

    cdef bint sum_rows(self, const double* lb, const double* ub) noexcept nogil:
        """Each row's range without its infinite terms, widened for rounding."""
        cdef int i, j, k
        cdef double a, low, high
        for i in range(self.qp.m):
            self.least[i] = self.most[i] = self.size[i] = 0
            self.open_below[i] = self.open_above[i] = 0
        for j in range(self.qp.n if self.qp.m else 0):
            for k in range(self.A.start[j], self.A.start[j + 1]):
                i, a = self.A.row[k], self.A.value[k]
                if a == 0:
                    continue
                low, high = min(a * lb[j], a * ub[j]), max(a * lb[j], a * ub[j])
                if isinf(low):
                    self.open_below[i] += 1
                    low = 0
                if isinf(high):
                    self.open_above[i] += 1
                    high = 0
                self.least[i] += low
                self.most[i] += high
                self.size[i] += fabs(self.least[i]) + fabs(self.most[i]) + fabs(low) + fabs(high)
        for i in range(self.qp.m):
            self.least[i] -= 4 * DBL_EPSILON * self.size[i]
            self.most[i] += 4 * DBL_EPSILON * self.size[i]
            if not self.open_below[i] and self.least[i] > self.qp.row_upper[i]:
                return False
            if not self.open_above[i] and self.most[i] < self.qp.row_lower[i]:
                return False
        return True

    cdef void by_rows(self, int j, double* low, double* high) noexcept nogil:
        cdef int i, k
        cdef double a, own_low, own_high, below, above, lb = low[0], ub = high[0]
        for k in range(self.A.start[j], self.A.start[j + 1]):
            i, a = self.A.row[k], self.A.value[k]
            if a == 0:
                continue
            own_low, own_high = min(a * lb, a * ub), max(a * lb, a * ub)
            above = self.qp.row_upper[i] - others(self.least[i], self.open_below[i], own_low, -1)
            below = self.qp.row_lower[i] - others(self.most[i], self.open_above[i], own_high, 1)
            below, above = min(below / a, above / a), max(below / a, above / a)
            low[0] = max(low[0], below - 4 * DBL_EPSILON * fabs(below))
            high[0] = min(high[0], above + 4 * DBL_EPSILON * fabs(above))

    cdef void by_gradient(
        self, int j, const double* lb, const double* ub, double* low, double* high
    ) noexcept nogil:
        cdef int i, k
        cdef double entry, own = 0, least = self.qp.cost[j], most = least, top, bottom
        cdef double least_size = fabs(least), most_size = least_size
        for k in range(self.P.start[j], self.P.start[j + 1]):
            i, entry = self.P.row[k], self.P.value[k]
            if i == j:
                own = entry
            elif entry:
                bottom, top = min(entry * lb[i], entry * ub[i]), max(entry * lb[i], entry * ub[i])
                least, least_size = least + bottom, least_size + fabs(bottom)
                most, most_size = most + top, most_size + fabs(top)
        entry = (self.P.start[j + 1] - self.P.start[j] + 1) * DBL_EPSILON
        least, most = least - entry * least_size, most + entry * most_size
        if own > 0:
            bottom, top = -most / own, -least / own
            if self.whole[j]:
                bottom, top = floor(bottom + 0.5 - 1e-6), ceil(top - 0.5 + 1e-6)
        elif self.may_fall[j] and self.may_rise[j] and not isinf(high[0] - low[0]):
            entry = own * (low[0] + high[0]) / 2  # compare the two ends
            top = -INFINITY if least + entry >= 0 else INFINITY
            bottom = INFINITY if most + entry <= 0 else -INFINITY
        else:
            top = -INFINITY if least + (own * high[0] if own else 0) >= 0 else INFINITY
            bottom = INFINITY if most + (own * low[0] if own else 0) <= 0 else -INFINITY
        if self.may_fall[j] and max(top, low[0]) > -INFINITY:
            high[0] = min(high[0], max(top, low[0]))
        if self.may_rise[j] and min(bottom, high[0]) < INFINITY:
            low[0] = max(low[0], min(bottom, high[0]))


cdef inline double others(double total, int infinite, double own, int side) noexcept nogil:
    """A row's extreme without one of its terms."""
    if isinf(own):
        return total if infinite == 1 else side * INFINITY
    return total - own if infinite == 0 else side * INFINITY
