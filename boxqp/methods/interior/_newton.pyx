"""Newton directions from an iterate, in the notation of `_limits`.

A direction aims at the changes a and a' in the products t w and e c. With r the constraint's
residual, and no terms in e or c for a hard one,

    dw = W (sign dv + h),    W = 1 / (t / w + e / c),    h = r + a / w - a' / c,
    dt = (a - t dw) / w,     dc = -dw,                   de = (a' - e dc) / c.

Summed over the limits of one variable or row, its multiplier changes by D dv + g. That puts D on
the diagonal of a variable and -1 / D on that of a row, whether it has one limit or two, and
whether it is hard or soft. The passes that divide are kept apart from those that
look up a limit's owner, so that they run on vectors.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int8_t, uint8_t
from libc.string cimport memset

from boxqp.linalg._arrays cimport doubles, empty
from boxqp.linalg._loops cimport add_scaled, largest
from boxqp.linalg._widened cimport widened
from boxqp.methods.interior._point cimport Point

cnp.import_array()

cdef enum:
    BATCH = 32


cdef inline double stiffness(Newton self, int k) noexcept nogil:
    return self.ratio[k] if k < self.limits.hard else self.stiffness[k]


cdef inline double pull(Newton self, Direction* d, int k) noexcept nogil:
    cdef double h = self.point.limit_residual[k] + d.aim[k]
    return h if k < self.limits.hard else h - d.aim[k + self.limits.count - self.limits.hard]


cdef widened fill_rhs(Newton self, Direction* d) noexcept nogil:
    """For the aims that `d` has."""
    cdef const int* owner = self.limits.owner
    cdef const double* sign = self.limits.sign
    cdef const double* residual = self.point.residual
    cdef double* rhs = self.rhs
    cdef int j, k, n = self.limits.n, hard = self.limits.hard
    for j in range(n):
        rhs[j] = -residual[j]
    memset(rhs + n, 0, (self.limits.size - n) * sizeof(double))
    for k in range(hard):
        rhs[owner[k]] -= sign[k] * self.ratio[k] * (self.point.limit_residual[k] + d.aim[k])
    for k in range(hard, self.limits.count):
        rhs[owner[k]] -= sign[k] * self.stiffness[k] * pull(self, d, k)
    for j in range(n, self.limits.size):
        rhs[j] = self.compliance[j] * rhs[j] - residual[j]


cdef widened find_slacks(
    Direction* d, const double* slacks, const double* duals, int pairs
) noexcept nogil:
    """With sums and maxima for each place in a batch, which makes the loop one of vectors."""
    cdef double[BATCH] primal, dual, by_primal, by_dual, by_both
    cdef const double* aim = d.aim
    cdef const double* change = d.dual
    cdef double* out = d.slack
    cdef Py_ssize_t k, first = 0, count = min(pairs, BATCH)
    cdef double t, w, dt, dw, share
    for k in range(BATCH):
        primal[k] = dual[k] = by_primal[k] = by_dual[k] = by_both[k] = 0
    while first < pairs:
        for k in range(min(BATCH, pairs - first)):
            t, w, dw = slacks[first + k], duals[first + k], change[first + k]
            share = -dw / w
            out[first + k] = dt = aim[first + k] + t * share
            primal[k], dual[k] = max(-dt / t, primal[k]), max(share, dual[k])
            by_primal[k] += w * dt
            by_dual[k] += t * dw
            by_both[k] += dt * dw
        first += BATCH
    d.primal_reach = 1 / max(largest(primal, count), 1e-30)
    d.dual_reach = 1 / max(largest(dual, count), 1e-30)
    d.by_primal = d.by_dual = d.by_both = 0
    for k in range(count):
        d.by_primal += by_primal[k]
        d.by_dual += by_dual[k]
        d.by_both += by_both[k]


cdef widened aim_at_product(
    Direction* d, Direction* predictor, const double* t, const double* w, double target,
    double share, int pairs,
) noexcept nogil:
    cdef int k
    for k in range(pairs):
        d.aim[k] = (target - share * predictor.slack[k] * predictor.dual[k]) / w[k] - t[k]


cdef widened aim_at_band(
    Direction* d, Direction* base, const double* t, const double* w, double primal_step,
    double dual_step, double target, int pairs,
) noexcept nogil:
    cdef int k
    cdef double product, change, low = 0.1 * target, high = 10 * target
    for k in range(pairs):
        product = (t[k] + primal_step * base.slack[k]) * (w[k] + dual_step * base.dual[k])
        change = min(max(product, low), high) - product
        d.aim[k] = base.aim[k] + max(change, -high) / w[k]


cdef widened move(double step, const double* change, double* values, int size) noexcept nogil:
    add_scaled(step, change, values, size)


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
        for k in range(self.limits.pairs):
            d.aim[k] = -self.point.t[k]
        fill_rhs(self, d)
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
        aim_at_product(d, predictor, self.point.t, self.point.w, target, share, self.limits.pairs)
        fill_rhs(self, d)
        self.system.solve_trusting(self.rhs, d.change, steps, False)
        self.complete(d)
        return 0

    cdef int recentre(
        self, Direction* d, Direction* base, double primal_step, double dual_step, double target,
        int steps,
    ) except -1 nogil:
        """Amend `base` so that these steps leave no product far from `target` (Gondzio 1996)."""
        aim_at_band(
            d, base, self.point.t, self.point.w, primal_step, dual_step, target, self.limits.pairs
        )
        fill_rhs(self, d)
        self.system.solve_trusting(self.rhs, d.change, steps, False)
        self.complete(d)
        return 0

    cdef void complete(self, Direction* d) noexcept nogil:
        """Find the duals, the slacks and the longest steps from the change of (x, y)."""
        cdef int j, k, other, count = self.limits.count, soft = count - self.limits.hard
        cdef const int* owner = self.limits.owner
        cdef const double* sign = self.limits.sign
        cdef const double* residual = self.point.limit_residual
        cdef double dw
        for k in range(self.limits.bounds):
            d.dual[k] = self.ratio[k] * (sign[k] * d.change[owner[k]] + (residual[k] + d.aim[k]))
        for k in range(self.limits.bounds, count):
            j = owner[k]
            dw = sign[k] * d.change[j]
            if 0 < self.limits.high[j] - self.limits.low[j] < INFINITY:
                # Sharing out dy avoids the cancellation in dy - g.
                other = k + 1 if sign[k] < 0 else k - 1
                dw += stiffness(self, other) * (pull(self, d, k) + pull(self, d, other))
                dw *= stiffness(self, k) * self.compliance[j]
            d.dual[k] = dw
        for k in range(count, count + soft):
            d.dual[k] = -d.dual[k - soft]
        find_slacks(d, self.point.t, self.point.w, count + soft)

    cdef double bend(self, Direction* d) noexcept nogil:
        """The largest entry of P dx, in units."""
        cdef int j
        cdef double most = 0
        self.point.qp.P.multiply_transposed(d.change, self.rhs)
        for j in range(self.limits.n):
            most = max(most, fabs(self.rhs[j]) * self.system.unit[j])
        return most

    cdef void advance(self, Direction* d, double primal_step, double dual_step) noexcept nogil:
        cdef int n = self.limits.n
        move(primal_step, d.change, self.point.unknown, n)
        move(dual_step, d.change + n, self.point.unknown + n, self.limits.size - n)
        move(primal_step, d.slack, self.point.t, self.limits.pairs)
        move(dual_step, d.dual, self.point.w, self.limits.pairs)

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
