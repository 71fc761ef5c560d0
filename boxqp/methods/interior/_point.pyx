"""The primal-dual iterate and its residuals. `_limits` explains the slacks and duals."""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs, isfinite
from libc.string cimport memcpy, memset

from boxqp._qp cimport QP
from boxqp.linalg._arrays cimport doubles, empty, ints, zeros
from boxqp.linalg._columns cimport sized_inner
from boxqp.linalg._loops cimport inner
from boxqp.linalg._widened cimport widened
from boxqp.methods.interior._limits cimport Limits
from boxqp.methods.interior._system cimport NewtonSystem

cnp.import_array()

cdef double ROW_ROUNDING = 1e-11  # of its terms: an iterate's smaller violation costs no penalty


cdef class Point:
    """An iterate. `measure` brings everything else up to date with (x, y), t and w.

    Attributes:
        unknowns: (x, y).
        gap: The sum of t w.
        primal, dual, complementarity: The verifier's relative residuals.
        primal_norm, dual_norm: The largest residuals of the Newton equations, in units.
        x_norm, y_norm, x_sum, y_sum: The largest magnitudes and their sums, in units.
        gradient_norm: The largest of |P| |x| and |q|, in units: what the gradient is rounded to.
    """

    def __cinit__(self, QP qp not None, Limits limits not None, NewtonSystem system not None):
        cdef Py_ssize_t size = limits.size, pairs = limits.pairs, j, k
        self.qp, self.limits, self.system = qp, limits, system
        self.unknowns = zeros(size, cnp.NPY_FLOAT64)
        self.storage = empty(3 * size + 3 * pairs, cnp.NPY_FLOAT64)
        self.unknown, self.value = doubles(self.unknowns, 0), doubles(self.storage, 0)
        self.multiplier, self.residual = self.value + size, self.value + 2 * size
        self.t = self.value + 3 * size
        self.w, self.limit_residual = self.t + pairs, self.t + 2 * pairs
        self.splits = empty(qp.n, cnp.NPY_INT32)
        self.split = ints(self.splits, 0)
        for j in range(qp.n):
            k = system.K.start[j + 1]
            while k > system.K.start[j] and system.K.row[k - 1] >= qp.n:
                k -= 1
            self.split[j] = k
            if limits.low[j] == limits.high[j]:
                self.unknown[j] = limits.low[j]

    def answer(self):
        """Copies of x, y and z."""
        cdef int i, n = self.qp.n, m = self.qp.m
        x, y, z = empty(n, cnp.NPY_FLOAT64), empty(m, cnp.NPY_FLOAT64), empty(n, cnp.NPY_FLOAT64)
        memcpy(doubles(x, n), self.unknown, n * sizeof(double))
        memcpy(doubles(z, n), self.multiplier, n * sizeof(double))
        cdef double* out = doubles(y, m)
        cdef const double* weight = self.limits.weight + n
        for i in range(m):
            out[i] = min(max(self.multiplier[n + i], -weight[i]), weight[i])
        return x, y, z

    cdef void measure(self) noexcept nogil:
        self.distance = 0
        self.sum_duals()
        measure_variables(self)
        measure_rows(self)
        measure_limits(self)
        self.dual /= self.dual_scale
        self.complementarity = self.distance / max(1.0, self.objective_size)
        if not isfinite(self.distance + self.gap + self.objective):
            self.primal = self.dual = self.complementarity = INFINITY

    cdef void sum_duals(self) noexcept nogil:
        cdef int j, k
        memset(self.multiplier, 0, self.limits.size * sizeof(double))
        for k in range(self.limits.count):
            j = self.limits.owner[k]
            self.multiplier[j] += self.limits.sign[k] * self.w[k]
        # A soft equality keeps its own y too, which w - rho would lose to rounding.
        for j in range(self.limits.n, self.limits.size):
            if self.limits.low[j] == self.limits.high[j]:
                self.multiplier[j] = self.unknown[j]
            self.unknown[j] = self.multiplier[j]

    cdef double measure_penalty(self, int j, double violation) noexcept nogil:
        """The cost of a violated soft row. Its slopes count in the dual residual's scale."""
        cdef int k
        cdef double largest = 0
        for k in range(self.system.K.start[j], self.system.K.start[j + 1]):
            largest = max(largest, fabs(self.system.K.value[k]))
        self.dual_scale = max(self.dual_scale, largest * self.limits.weight[j])
        return self.limits.weight[j] * violation


cdef widened measure_variables(Point self) noexcept nogil:
    cdef const int* start = self.system.K.start
    cdef const int* split = self.split
    cdef const double* unit = self.system.unit
    cdef const double* low = self.limits.low
    cdef const double* high = self.limits.high
    cdef const double* metric = self.system.metric
    cdef const double* q = self.qp.cost
    cdef const double* u = self.unknown
    cdef int j, n = self.limits.n
    cdef double Px, total, x, quadratic = 0, linear = 0, scale = 1, error = 0, norm = 0
    cdef double x_norm = 0, x_sum = 0, gradient_norm = 0, violation = 0, outside, terms
    cdef double distance = 0, z, unused
    for j in range(n):
        Px = sized_inner(self.system.K, start[j], split[j], u, &terms)
        total = sized_inner(self.system.K, split[j], start[j + 1], u, &unused) + q[j] + Px
        x = u[j]
        if low[j] == high[j]:
            self.multiplier[j] = -total
        else:  # a fixed variable's gradient, however large, excuses no other's residual
            scale = max(scale, fabs(Px), fabs(q[j]))
            gradient_norm = max(gradient_norm, max(terms, fabs(q[j])) * unit[j])
        z = self.multiplier[j]
        total += z
        if z != 0:
            distance += fabs(z * (x - (high[j] if z > 0 else low[j])))
        self.residual[j], self.value[j] = total, x
        quadratic += x * Px
        linear += x * q[j]
        error, norm = max(error, fabs(total)), max(norm, fabs(total) * unit[j])
        outside = max(low[j] - x, x - high[j])
        if outside > violation:
            violation = max(violation, outside / max(1.0, fabs(x)))
        x = fabs(x) * unit[j] * metric[j]
        x_norm, x_sum = max(x_norm, x), x_sum + x
    self.objective, self.distance = quadratic / 2 + linear, distance
    self.objective_size = max(fabs(quadratic), fabs(linear))
    self.dual, self.dual_scale, self.dual_norm = error, scale, norm
    self.x_norm, self.x_sum, self.gradient_norm = x_norm, x_sum, gradient_norm
    self.primal = violation


cdef widened measure_rows(Point self) noexcept nogil:
    cdef const int* start = self.system.K.start
    cdef const double* unit = self.system.unit
    cdef const double* low = self.limits.low
    cdef const double* high = self.limits.high
    cdef int j
    cdef double total, size, term, norm = 0, y_norm = 0, y_sum = 0, violation = self.primal
    cdef double y, cost, penalty = 0, distance = 0
    for j in range(self.limits.n, self.limits.size):
        total = sized_inner(self.system.K, start[j], start[j + 1], self.unknown, &size)
        self.value[j], self.residual[j], y = total, 0, self.unknown[j]
        term, cost = max(low[j] - total, total - high[j]), 0
        if self.limits.weight[j] == INFINITY:
            self.residual[j] = total - low[j] if low[j] == high[j] else 0
            norm = max(norm, fabs(self.residual[j]) * unit[j])
            if term > violation:
                violation = max(violation, term / max(1.0, size))
        elif term > ROW_ROUNDING * max(1.0, size):
            cost = self.measure_penalty(j, term)
            penalty += cost
        if y != 0:
            cost -= y * (total - (high[j] if y > 0 else low[j]))
        distance += fabs(cost)
        y = fabs(y) * unit[j] * self.system.metric[j]
        y_norm, y_sum = max(y_norm, y), y_sum + y
    self.primal, self.primal_norm, self.y_norm, self.y_sum = violation, norm, y_norm, y_sum
    self.objective += penalty
    self.objective_size = max(self.objective_size, penalty)
    self.distance += distance


cdef widened measure_limits(Point self) noexcept nogil:
    cdef const double* unit = self.limits.unit
    cdef int j, k, hard = self.limits.hard, soft = self.limits.count - hard
    cdef double residual, e, norm = self.primal_norm
    for k in range(self.limits.count):
        j, e = self.limits.owner[k], self.t[k + soft] if k >= hard else 0
        residual = self.limits.sign[k] * (self.value[j] - self.limits.limit[k]) + self.t[k] - e
        self.limit_residual[k] = residual
        # The rounding of a distant limit's slack is no infeasibility.
        residual = fabs(residual) - 1e-15 * (self.t[k] + e)
        if residual > norm * unit[j]:
            norm = residual / unit[j]
    self.gap, self.primal_norm = inner(self.limits.pairs, self.t, self.w), norm
