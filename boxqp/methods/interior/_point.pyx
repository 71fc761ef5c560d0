"""The primal-dual iterate and its Newton directions.

Variables and rows are numbered together, with the values v = (x, Ax). Each finite limit b of an
inequality is one constraint, sign (v - b) + t = 0, with a slack t > 0 and a dual w > 0. A
direction aims at the change c in the products t w. With r the constraint's residual,

    dw = W (sign dv + r + c / w),    W = w / t,    dt = (c - t dw) / w.

Summed over the limits of one variable or row, its multiplier changes by D dv + g. That puts D on
the diagonal of a variable and -1 / D on that of a row, whether it has one limit or two.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs, isfinite
from libc.stdint cimport int8_t
from libc.string cimport memset

from boxqp._qp cimport QP
from boxqp.linalg._arrays cimport doubles, empty, ints, sides, zeros
from boxqp.methods.interior._system cimport NewtonSystem

cnp.import_array()


cdef class Direction:
    """A change of the iterate, and the longest steps that keep slacks and duals positive."""

    cdef readonly object unknowns
    cdef readonly double primal_reach, dual_reach
    cdef object storage
    cdef double* change
    cdef double* aim
    cdef double* slack
    cdef double* dual
    cdef double by_primal, by_dual, by_both  # the coefficients of the steps in the sum of t w

    def __cinit__(self, Point point not None):
        cdef Py_ssize_t count = point.count
        self.unknowns = zeros(point.size, cnp.NPY_FLOAT64)
        self.storage = empty(3 * count, cnp.NPY_FLOAT64)
        self.change, self.aim = doubles(self.unknowns, 0), doubles(self.storage, 0)
        self.slack, self.dual = self.aim + count, self.aim + 2 * count

    def gap_change(self, double primal_step, double dual_step):
        return primal_step * (self.by_primal + dual_step * self.by_both) + dual_step * self.by_dual


cdef class Point:
    """An iterate. `measure` brings everything else up to date with its three arrays.

    Attributes:
        unknowns, slacks, duals: (x, y), t and w.
        owners, signs, limits: Each constraint's variable or row, its sign and its b.
        lower, upper, multipliers: The limits of v, and (z, y).
        gap: The sum of t w.
        primal, dual, complementarity: The verifier's relative residuals.
        primal_norm, dual_norm: The largest residuals of the Newton equations, in units.
        x_norm, y_norm, x_sum, y_sum: The largest magnitudes and their sums, in units.
        gradient_norm: The largest of |P| |x| and |q|, in units: what the gradient is rounded to.
    """

    cdef readonly int n, size, count
    cdef readonly object unknowns, slacks, duals, owners, signs, limits
    cdef readonly object lower, upper, multipliers
    cdef readonly double gap, objective, objective_size, primal, dual, complementarity
    cdef readonly double primal_norm, dual_norm, x_norm, y_norm, x_sum, y_sum, gradient_norm
    cdef QP qp
    cdef NewtonSystem system
    cdef object storage
    cdef int* owner
    cdef double* unknown
    cdef double* t
    cdef double* w
    cdef double* sign
    cdef double* limit
    cdef double* low
    cdef double* high
    cdef double* value
    cdef double* multiplier
    cdef double* residual  # of stationarity for a variable, and of an equality for a row
    cdef double* rhs
    cdef double* offset  # g
    cdef double* compliance  # a row's 1 / D
    cdef double* limit_residual  # r
    cdef double* stiffness  # W

    def __cinit__(self, QP qp not None, NewtonSystem system not None):
        cdef Py_ssize_t size = system.size, count = 0, j
        self.qp, self.system, self.n, self.size = qp, system, qp.n, size
        self.lower, self.upper = empty(size, cnp.NPY_FLOAT64), empty(size, cnp.NPY_FLOAT64)
        self.low, self.high = doubles(self.lower, 0), doubles(self.upper, 0)
        for j in range(size):
            self.low[j] = qp.lower[j] if j < qp.n else qp.row_lower[j - qp.n]
            self.high[j] = qp.upper[j] if j < qp.n else qp.row_upper[j - qp.n]
            if self.low[j] < self.high[j]:
                count += (self.low[j] > -INFINITY) + (self.high[j] < INFINITY)
        self.count, self.owners = count, empty(count, cnp.NPY_INT32)
        self.signs, self.limits = empty(count, cnp.NPY_FLOAT64), empty(count, cnp.NPY_FLOAT64)
        self.slacks, self.duals = zeros(count, cnp.NPY_FLOAT64), zeros(count, cnp.NPY_FLOAT64)
        self.unknowns = zeros(size, cnp.NPY_FLOAT64)
        self.multipliers = empty(size, cnp.NPY_FLOAT64)
        self.storage = empty(5 * size + 3 * count, cnp.NPY_FLOAT64)
        self.owner, self.unknown = ints(self.owners, 0), doubles(self.unknowns, 0)
        self.sign, self.limit = doubles(self.signs, 0), doubles(self.limits, 0)
        self.t, self.w = doubles(self.slacks, 0), doubles(self.duals, 0)
        self.multiplier, self.value = doubles(self.multipliers, 0), doubles(self.storage, 0)
        self.residual = self.value + size
        self.rhs, self.offset = self.residual + size, self.residual + 2 * size
        self.compliance, self.limit_residual = self.residual + 3 * size, self.residual + 4 * size
        self.stiffness = self.limit_residual + count
        self.list_limits()

    cdef void list_limits(self) noexcept:
        cdef int j, k = 0
        for j in range(self.size):
            if self.low[j] == self.high[j]:
                self.unknown[j] = self.low[j] if j < self.n else 0
                continue
            if self.low[j] > -INFINITY:
                self.owner[k], self.sign[k], self.limit[k] = j, -1, self.low[j]
                k += 1
            if self.high[j] < INFINITY:
                self.owner[k], self.sign[k], self.limit[k] = j, 1, self.high[j]
                k += 1

    def measure(self):
        with nogil:
            self.sum_duals()
            self.measure_variables()
            self.measure_rows()
            self.measure_limits()

    cdef void sum_duals(self) noexcept nogil:
        cdef int j, k
        memset(self.multiplier, 0, self.size * sizeof(double))
        for k in range(self.count):
            self.multiplier[self.owner[k]] += self.sign[k] * self.w[k]
        for j in range(self.n, self.size):
            if self.low[j] == self.high[j]:
                self.multiplier[j] = self.unknown[j]
            self.unknown[j] = self.multiplier[j]

    cdef void measure_variables(self) noexcept nogil:
        cdef const int* start = self.system.K.start
        cdef const int* row = self.system.K.row
        cdef const double* entry = self.system.K.value
        cdef const double* unit = self.system.unit
        cdef const double* q = self.qp.cost
        cdef const double* u = self.unknown
        cdef int j, k, n = self.n
        cdef double Px, total, x, quadratic = 0, linear = 0, scale = 1, error = 0, norm = 0
        cdef double x_norm = 0, x_sum = 0, gradient_norm = 0, violation = 0, outside, terms
        for j in range(n):
            Px, terms, total, x = 0, 0, q[j], u[j]
            for k in range(start[j], start[j + 1]):
                if row[k] < n:
                    Px += entry[k] * u[row[k]]
                    terms += fabs(entry[k] * u[row[k]])
                else:
                    total += entry[k] * u[row[k]]
            total += Px
            if self.low[j] == self.high[j]:
                self.multiplier[j] = -total
            total += self.multiplier[j]
            self.residual[j], self.value[j] = total, x
            quadratic += x * Px
            linear += x * q[j]
            scale = max(scale, fabs(Px), fabs(q[j]))
            gradient_norm = max(gradient_norm, max(terms, fabs(q[j])) * unit[j])
            error, norm = max(error, fabs(total)), max(norm, fabs(total) * unit[j])
            outside = max(self.low[j] - x, x - self.high[j])
            if outside > violation:
                violation = max(violation, outside / max(1.0, fabs(x)))
            x = fabs(x) / unit[j]
            x_norm, x_sum = max(x_norm, x), x_sum + x
        self.objective = quadratic / 2 + linear
        self.objective_size = max(fabs(quadratic), fabs(linear))
        self.dual, self.dual_norm, self.gradient_norm = error / scale, norm, gradient_norm
        self.x_norm, self.x_sum, self.primal = x_norm, x_sum, violation

    cdef void measure_rows(self) noexcept nogil:
        cdef const int* start = self.system.K.start
        cdef const int* row = self.system.K.row
        cdef const double* entry = self.system.K.value
        cdef const double* unit = self.system.unit
        cdef int j, k
        cdef double total, size, term, norm = 0, y_norm = 0, y_sum = 0, violation = self.primal
        for j in range(self.n, self.size):
            total = size = 0
            for k in range(start[j], start[j + 1]):
                term = entry[k] * self.unknown[row[k]]
                total += term
                size += fabs(term)
            self.value[j] = total
            self.residual[j] = total - self.low[j] if self.low[j] == self.high[j] else 0
            norm = max(norm, fabs(self.residual[j]) * unit[j])
            term = max(self.low[j] - total, total - self.high[j])
            if term > violation:
                violation = max(violation, term / max(1.0, size))
            term = fabs(self.unknown[j]) / unit[j]
            y_norm, y_sum = max(y_norm, term), y_sum + term
        self.primal, self.primal_norm, self.y_norm, self.y_sum = violation, norm, y_norm, y_sum

    cdef void measure_limits(self) noexcept nogil:
        cdef const double* unit = self.system.unit
        cdef int j, k
        cdef double residual, gap = 0, norm = self.primal_norm, distance = 0, limit
        for k in range(self.count):
            j = self.owner[k]
            residual = self.sign[k] * (self.value[j] - self.limit[k]) + self.t[k]
            self.limit_residual[k] = residual
            gap += self.t[k] * self.w[k]
            # The rounding of a distant limit's slack is no infeasibility.
            residual = fabs(residual) - 1e-15 * self.t[k]
            norm = max(norm, residual / unit[j] if j < self.n else residual * unit[j])
        for j in range(self.size):
            if self.multiplier[j] != 0:
                limit = self.high[j] if self.multiplier[j] > 0 else self.low[j]
                distance += fabs(self.multiplier[j] * (self.value[j] - limit))
        self.gap, self.primal_norm = gap, norm
        self.complementarity = distance / max(1.0, self.objective_size)
        if not isfinite(distance + gap + self.objective):
            self.primal = self.dual = self.complementarity = INFINITY

    def fill_system(self, double rho, double delta):
        """Set the system's diagonal, with proximal terms that are given in its units."""
        cdef double* diagonal = self.system.added
        cdef const double* unit = self.system.unit
        cdef int j, k
        with nogil:
            memset(diagonal, 0, self.size * sizeof(double))
            for k in range(self.count):
                j = self.owner[k]
                self.stiffness[k] = self.w[k] / (
                    self.t[k] + (delta * self.w[k] * unit[j] ** 2 if j < self.n else 0)
                )
                diagonal[j] += self.stiffness[k]
            for j in range(self.n):
                self.system.member[j] = self.low[j] < self.high[j]
                diagonal[j] += rho / unit[j] ** 2
            for j in range(self.n, self.size):
                self.system.member[j] = diagonal[j] > 0 or self.low[j] == self.high[j]
                self.compliance[j] = 1 / diagonal[j] if diagonal[j] > 0 else 0
                diagonal[j] = -self.compliance[j] - delta / unit[j] ** 2

    def predict(self, Direction d not None, int steps):
        """The Newton direction towards products of zero."""
        cdef int k
        with nogil:
            for k in range(self.count):
                d.aim[k] = -self.t[k] * self.w[k]
            self.solve(d, steps)

    def correct(self, Direction d not None, Direction predictor not None, double target,
                double share, int steps):
        """Aim at products of `target`, allowing for a share of the predictor's second order."""
        cdef int k
        with nogil:
            for k in range(self.count):
                d.aim[k] = (
                    target - self.t[k] * self.w[k] - share * predictor.slack[k] * predictor.dual[k]
                )
            self.solve(d, steps)

    def recentre(self, Direction d not None, Direction base not None, double primal_step,
                 double dual_step, double target, int steps):
        """Amend `base` so that these steps leave no product far from `target` (Gondzio 1996)."""
        cdef int k
        cdef double product, change
        with nogil:
            for k in range(self.count):
                product = (self.t[k] + primal_step * base.slack[k]) * (
                    self.w[k] + dual_step * base.dual[k]
                )
                change = min(max(product, 0.1 * target), 10 * target) - product
                d.aim[k] = base.aim[k] + max(change, -10 * target)
            self.solve(d, steps)

    cdef int solve(self, Direction d, int steps) except -1 nogil:
        cdef int j, k, other, n = self.n
        cdef double t, w, dt, dw, primal = 0, dual = 0
        cdef double by_primal = 0, by_dual = 0, by_both = 0
        cdef double* offset = self.offset
        cdef double* h = self.stiffness + self.count
        cdef const double* W = self.stiffness
        memset(offset, 0, self.size * sizeof(double))
        for k in range(self.count):
            h[k] = self.limit_residual[k] + d.aim[k] / self.w[k]
            offset[self.owner[k]] += self.sign[k] * W[k] * h[k]
        for j in range(n):
            self.rhs[j] = -self.residual[j] - offset[j]
        for j in range(n, self.size):
            self.rhs[j] = -self.residual[j] - self.compliance[j] * offset[j]
        self.system.solve_into(self.rhs, d.change, steps)
        for k in range(self.count):
            j, t, w = self.owner[k], self.t[k], self.w[k]
            dw = self.sign[k] * d.change[j]
            if j < n:
                dw = W[k] * (dw + h[k])
            elif self.high[j] - self.low[j] < INFINITY:
                # Sharing out dy avoids the cancellation in dy - g.
                other = k + 1 if self.sign[k] < 0 else k - 1
                dw = W[k] * self.compliance[j] * (dw + W[other] * (h[k] + h[other]))
            dt = (d.aim[k] - t * dw) / w
            d.slack[k], d.dual[k] = dt, dw
            if -dt > primal * t:
                primal = -dt / t
            if -dw > dual * w:
                dual = -dw / w
            by_primal, by_dual, by_both = by_primal + w * dt, by_dual + t * dw, by_both + dt * dw
        d.primal_reach, d.dual_reach = 1 / max(primal, 1e-30), 1 / max(dual, 1e-30)
        d.by_primal, d.by_dual, d.by_both = by_primal, by_dual, by_both
        return 0

    def bend(self, Direction d not None):
        """The largest entry of P dx, in units."""
        cdef int j
        cdef double largest = 0
        with nogil:
            self.qp.P.multiply_transposed(d.change, self.rhs)
            for j in range(self.n):
                largest = max(largest, fabs(self.rhs[j]) * self.system.unit[j])
        return largest

    def advance(self, Direction d not None, double primal_step, double dual_step):
        cdef int j, k
        with nogil:
            for j in range(self.size):
                self.unknown[j] += (primal_step if j < self.n else dual_step) * d.change[j]
            for k in range(self.count):
                self.t[k] += primal_step * d.slack[k]
                self.w[k] += dual_step * d.dual[k]

    def guess_sides(self):
        """A limit is active if the last step shrank its slack by more than its dual (Tapia)."""
        result = zeros(self.size, cnp.NPY_INT8)
        cdef int8_t* side = sides(result, 0)
        cdef int j, k
        for k in range(self.count):
            j = self.owner[k]
            if self.w[k] > self.stiffness[k] * self.t[k] and self.sign[k] * self.multiplier[j] > 0:
                side[j] = <int8_t>self.sign[k]
        return result
