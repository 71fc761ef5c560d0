"""Newton directions from an iterate, in the notation of `_limits`.

A direction aims at the changes a and a' in the products t w and e c. With r the constraint's
residual, and no terms in e or c for a hard one,

    dw = W (sign dv + h),    W = 1 / (t / w + e / c),    h = r + a / w - a' / c,
    dt = (a - t dw) / w,     dc = -dw,                   de = (a' - e dc) / c.

Summed over the limits of one variable or row, its multiplier changes by D dv + g. That puts D on
the diagonal of a variable and -1 / D on that of a row, whether it has one limit or two, and
whether it is hard or soft. A direction makes one pass over the limits before its solve, and one
after it.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int8_t, uint8_t
from libc.string cimport memset

from boxqp.linalg._arrays cimport doubles, empty
from boxqp.methods.interior._point cimport Point

cnp.import_array()


cdef inline double stiffness(Newton self, int k) noexcept nogil:
    return self.ratio[k] if k < self.limits.hard else self.stiffness[k]


cdef inline double pull(Newton self, Direction* d, int k) noexcept nogil:
    cdef double h = self.point.limit_residual[k] + d.aim[k]
    return h if k < self.limits.hard else h - d.aim[k + self.limits.count - self.limits.hard]


cdef inline void begin_rhs(Newton self) noexcept nogil:
    cdef int j, n = self.limits.n
    for j in range(n):
        self.rhs[j] = -self.point.residual[j]
    memset(self.rhs + n, 0, (self.limits.size - n) * sizeof(double))


cdef inline void add_aim(Newton self, Direction* d, int k, double aim) noexcept nogil:
    """Take the pairs from the last down, since a soft limit needs its violation's aim."""
    cdef double force
    d.aim[k] = aim
    if k < self.limits.count:
        force = stiffness(self, k) * pull(self, d, k)
        self.rhs[self.limits.owner[k]] -= self.limits.sign[k] * force


cdef inline void end_rhs(Newton self) noexcept nogil:
    cdef int j
    for j in range(self.limits.n, self.limits.size):
        self.rhs[j] = self.compliance[j] * self.rhs[j] - self.point.residual[j]


cdef class Newton:
    def __cinit__(self, Point point not None):
        self.point, self.limits, self.system = point, point.limits, point.system
        cdef Py_ssize_t size = self.limits.size, count = self.limits.count
        self.storage = empty(2 * size + count + self.limits.pairs, cnp.NPY_FLOAT64)
        self.rhs = doubles(self.storage, 0)
        self.compliance, self.stiffness = self.rhs + size, self.rhs + 2 * size
        self.ratio = self.stiffness + count

    cdef void fill_system(self, double rho, double delta) noexcept nogil:
        """Set the system's diagonal, with proximal terms that are given in its units."""
        cdef double* diagonal = self.system.added
        cdef const double* unit = self.system.unit
        cdef const double* metric = self.system.metric
        cdef const double* t = self.point.t
        cdef const double* w = self.point.w
        cdef const double* low = self.limits.low
        cdef const double* high = self.limits.high
        cdef uint8_t* member = self.system.member
        cdef int j, k, e, n = self.limits.n, hard = self.limits.hard
        for j in range(n):
            diagonal[j], member[j] = rho * metric[j], low[j] < high[j]
        memset(diagonal + n, 0, (self.limits.size - n) * sizeof(double))
        for k in range(hard):
            j = self.limits.owner[k]
            self.ratio[k] = w[k] / (t[k] + (delta * w[k] * unit[j] * unit[j] if j < n else 0))
            diagonal[j] += self.ratio[k]
        for k in range(hard, self.limits.count):
            e = k + self.limits.count - hard
            self.ratio[k], self.ratio[e] = w[k] / t[k], w[e] / t[e]
            self.stiffness[k] = 1 / (t[k] / w[k] + t[e] / w[e])
            diagonal[self.limits.owner[k]] += self.stiffness[k]
        for j in range(n, self.limits.size):
            member[j] = diagonal[j] > 0 or low[j] == high[j]
            self.compliance[j] = 1 / diagonal[j] if diagonal[j] > 0 else 0
            diagonal[j] = -self.compliance[j] - delta * metric[j]

    cdef int predict(self, Direction* d, int steps, bint guide=False) except -1 nogil:
        """The direction towards products of zero. A `guide` is not meant to be followed."""
        cdef int k
        begin_rhs(self)
        for k in range(self.limits.pairs - 1, -1, -1):
            add_aim(self, d, k, -self.point.t[k])
        end_rhs(self)
        if guide:
            self.system.solve_trusting(self.rhs, d.change, steps)
        else:
            self.system.solve_into(self.rhs, d.change, steps)
        self.complete(d)
        return 0

    cdef int correct(
        self, Direction* d, Direction* predictor, double target, double share, int steps
    ) except -1 nogil:
        """Aim at products of `target`, allowing for a share of the predictor's second order."""
        cdef int k
        cdef double product
        begin_rhs(self)
        for k in range(self.limits.pairs - 1, -1, -1):
            product = target - share * predictor.slack[k] * predictor.dual[k]
            add_aim(self, d, k, product / self.point.w[k] - self.point.t[k])
        end_rhs(self)
        self.system.solve_into(self.rhs, d.change, steps)
        self.complete(d)
        return 0

    cdef int recentre(
        self, Direction* d, Direction* base, double primal_step, double dual_step, double target,
        int steps,
    ) except -1 nogil:
        """Amend `base` so that these steps leave no product far from `target` (Gondzio 1996)."""
        cdef int k
        cdef double product, change
        begin_rhs(self)
        for k in range(self.limits.pairs - 1, -1, -1):
            product = self.point.t[k] + primal_step * base.slack[k]
            product *= self.point.w[k] + dual_step * base.dual[k]
            change = min(max(product, 0.1 * target), 10 * target) - product
            add_aim(self, d, k, base.aim[k] + max(change, -10 * target) / self.point.w[k])
        end_rhs(self)
        self.system.solve_into(self.rhs, d.change, steps)
        self.complete(d)
        return 0

    cdef void complete(self, Direction* d) noexcept nogil:
        """Find the duals, the slacks and the longest steps from the change of (x, y)."""
        cdef int j, k, other, n = self.limits.n, count = self.limits.count
        cdef int soft = count - self.limits.hard
        cdef const int* owner = self.limits.owner
        cdef const double* sign = self.limits.sign
        cdef double t, w, dt, dw, primal = 0, dual = 0, by_primal = 0, by_dual = 0, by_both = 0
        for k in range(count + soft):
            if k >= count:
                dw = -d.dual[k - soft]
            else:
                j = owner[k]
                dw = sign[k] * d.change[j]
                if j < n:
                    dw = self.ratio[k] * (dw + (self.point.limit_residual[k] + d.aim[k]))
                elif 0 < self.limits.high[j] - self.limits.low[j] < INFINITY:
                    # Sharing out dy avoids the cancellation in dy - g.
                    other = k + 1 if sign[k] < 0 else k - 1
                    dw += stiffness(self, other) * (pull(self, d, k) + pull(self, d, other))
                    dw *= stiffness(self, k) * self.compliance[j]
            t, w = self.point.t[k], self.point.w[k]
            dt = d.aim[k] - t * dw / w
            d.slack[k], d.dual[k] = dt, dw
            if -dt > primal * t:
                primal = -dt / t
            if -dw > dual * w:
                dual = -dw / w
            by_primal, by_dual, by_both = by_primal + w * dt, by_dual + t * dw, by_both + dt * dw
        d.primal_reach, d.dual_reach = 1 / max(primal, 1e-30), 1 / max(dual, 1e-30)
        d.by_primal, d.by_dual, d.by_both = by_primal, by_dual, by_both

    cdef double bend(self, Direction* d) noexcept nogil:
        """The largest entry of P dx, in units."""
        cdef int j
        cdef double largest = 0
        self.point.qp.P.multiply_transposed(d.change, self.rhs)
        for j in range(self.limits.n):
            largest = max(largest, fabs(self.rhs[j]) * self.system.unit[j])
        return largest

    cdef void advance(self, Direction* d, double primal_step, double dual_step) noexcept nogil:
        cdef int j, k
        cdef double* unknown = self.point.unknown
        cdef double* t = self.point.t
        cdef double* w = self.point.w
        for j in range(self.limits.size):
            unknown[j] += (primal_step if j < self.limits.n else dual_step) * d.change[j]
        for k in range(self.limits.pairs):
            t[k] += primal_step * d.slack[k]
            w[k] += dual_step * d.dual[k]

    cdef void guess_sides(self, int8_t* side) noexcept nogil:
        """A slack vanishes if the last step shrank it by more than its dual (Tapia)."""
        cdef int j, k, e, sign, hard = self.limits.hard
        cdef const double* t = self.point.t
        cdef const double* w = self.point.w
        cdef bint reached, passed
        for k in range(self.limits.count):
            j, sign = self.limits.owner[k], <int>self.limits.sign[k]
            e = k + self.limits.count - hard
            reached = w[k] > self.ratio[k] * t[k]
            passed = k >= hard and not w[e] > self.ratio[e] * t[e]
            if self.limits.low[j] == self.limits.high[j]:
                if passed or not reached:
                    side[j] = 2 if self.point.multiplier[j] > 0 else -2
            elif reached and sign * self.point.multiplier[j] > 0:
                side[j] = 2 * sign if passed else sign
