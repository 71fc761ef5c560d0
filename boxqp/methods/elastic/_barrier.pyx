"""Predictor-corrector steps (Mehrotra 1992) in which a soft row needs no slack columns.

With v = (x, Ax), each finite limit b is one equation, sign (v - b) + t - e = 0. The slack t > 0
has the dual w > 0. The violation e > 0 of a soft limit has the dual c = rho - w > 0; a hard limit
has e = 0 and c = 1 throughout. Aiming at the changes a and a' in the products t w and e c gives

    dw = W (sign dv + h),    W = 1 / (t / w + e / c),    h = residual + a / w - a' / c,

so a penalty only changes one diagonal entry of the usual Newton matrix. A soft equality is one
upper limit whose dual, y + rho, lies between 0 and 2 rho.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs, isfinite
from libc.stdint cimport int8_t, uint8_t
from libc.string cimport memset

from boxqp._qp cimport QP
from boxqp.linalg._arrays cimport doubles, empty, flags, sides, zeros
from boxqp.linalg._static cimport StaticFactor

cnp.import_array()

cdef double REGULARIZATION = 1e-8
cdef double BOUNDARY_SHARE = 0.995


cdef struct Limit:
    int owner
    int8_t side  # where the last step was heading: 0 inside, 1 on the limit, 2 beyond it
    double sign, b, cap
    double t, w, e, c
    double dt, dw, de
    double residual, stiffness, aim, elastic_aim


cdef class Barrier:
    """Vectors hold the variables and then the rows.

    Attributes:
        values, multipliers: v, and (z, y).
        diagonal, least, included: The next factorization's arguments.
        gap, infeasibility: Relative to the objective and to the start.
    """

    cdef readonly object values, multipliers, diagonal, least, included
    cdef readonly double gap, infeasibility
    cdef QP qp
    cdef StaticFactor factor
    cdef list owned
    cdef int n, size, count, pairs
    cdef double products, primal_step, dual_step
    cdef Limit* limits
    cdef const double* unit
    cdef uint8_t* member
    cdef double* v
    cdef double* y
    cdef double* residual
    cdef double* compliance  # of a row: 1 over the sum of its W
    cdef double* offset
    cdef double* rhs
    cdef double* change

    def __cinit__(self, QP qp not None, StaticFactor factor not None, units):
        cdef Py_ssize_t size = qp.n + qp.m
        self.qp, self.factor, self.n, self.size = qp, factor, qp.n, size
        self.values, self.multipliers = zeros(size, cnp.NPY_FLOAT64), zeros(size, cnp.NPY_FLOAT64)
        self.diagonal, self.least = zeros(size, cnp.NPY_FLOAT64), zeros(size, cnp.NPY_FLOAT64)
        self.included = zeros(size, cnp.NPY_BOOL)
        self.owned = [
            empty(2 * size * sizeof(Limit), cnp.NPY_UINT8), zeros(5 * size, cnp.NPY_FLOAT64), units
        ]
        self.limits, self.unit = <Limit*>cnp.PyArray_DATA(self.owned[0]), doubles(units, size)
        self.v, self.y = doubles(self.values, size), doubles(self.multipliers, size)
        self.member, self.residual = flags(self.included, size), doubles(self.owned[1], 0)
        self.compliance, self.offset = self.residual + size, self.residual + 2 * size
        self.rhs, self.change = self.residual + 3 * size, self.residual + 4 * size

    def begin(self, x, double length, double force):
        """Start at x with equal products, slacks of at least `length` and duals up to `force`."""
        cdef QP qp = self.qp
        cdef const double* given = doubles(x, self.n)
        cdef int k, n = self.n
        cdef double lower, upper, cap
        for k in range(n):
            self.v[k] = qp.lower[k] if qp.lower[k] == qp.upper[k] else given[k]
        qp.A.multiply(self.v, self.v + n)
        for k in range(self.size):
            lower = qp.lower[k] if k < n else qp.row_lower[k - n]
            upper = qp.upper[k] if k < n else qp.row_upper[k - n]
            cap = INFINITY if k < n else qp.weight[k - n]
            self.member[k] = lower < upper if k < n else cap > 0 and (
                isfinite(lower) or isfinite(upper)
            )
            if not self.member[k] or (lower == upper and cap == INFINITY):
                continue
            if lower == upper:
                self.add_limit(k, 1, upper, 2 * cap, length, force, True)
                continue
            if isfinite(lower):
                self.add_limit(k, -1, lower, cap, length, force, False)
            if isfinite(upper):
                self.add_limit(k, 1, upper, cap, length, force, False)
        self.infeasibility = 1

    cdef void add_limit(
        self, int k, int sign, double b, double cap, double length, double force, bint equality
    ) noexcept:
        cdef Limit* limit = self.limits + self.count
        cdef double product = length * force
        self.count, self.pairs = self.count + 1, self.pairs + 1 + (cap < INFINITY)
        limit.owner, limit.sign, limit.b, limit.cap, limit.side = k, sign, b, cap, 0
        limit.w = cap / 2
        if not equality:
            limit.w = min(product / max(sign * (b - self.v[k]), length * self.unit[k]), cap / 2)
            self.y[k] += sign * limit.w
        limit.t, limit.c, limit.e = product / limit.w, 1, 0
        if cap < INFINITY:
            limit.c = cap - limit.w
            limit.e = product / limit.c

    def linearize(self):
        """Compute the residuals and the Newton matrix's diagonal."""
        cdef QP qp = self.qp
        cdef double* diagonal = doubles(self.diagonal, self.size)
        cdef double* least = doubles(self.least, self.size)
        cdef int j, k, n = self.n
        cdef double objective = 0, length = 1e-100, force = 1e-100, ratio
        cdef Limit* limit
        with nogil:
            qp.A.multiply(self.v, self.v + n)
            qp.P.multiply_transposed(self.v, self.rhs)
            qp.A.multiply_transposed(self.y + n, self.residual)
            for k in range(n):
                objective += fabs(self.v[k] * self.rhs[k]) + fabs(self.v[k] * qp.cost[k])
                self.residual[k] += self.rhs[k] + qp.cost[k] + self.y[k]
                force = max(force, fabs(self.rhs[k] + qp.cost[k]) * self.unit[k])
            for k in range(self.size):
                diagonal[k] = 0
                length = max(length, fabs(self.v[k]) / self.unit[k])
                force = max(force, fabs(self.y[k]) * self.unit[k])
            self.products = 0
            for j in range(self.count):
                limit = self.limits + j
                limit.residual = limit.sign * (self.v[limit.owner] - limit.b) + limit.t - limit.e
                limit.stiffness = 1 / (limit.t / limit.w + limit.e / limit.c)
                diagonal[limit.owner] += limit.stiffness
                self.products += limit.t * limit.w + limit.e * limit.c
            for k in range(self.size):
                ratio = force / length / self.unit[k] ** 2
                if k < n:
                    least[k] = REGULARIZATION * ratio / 2
                else:
                    least[k] = -REGULARIZATION / ratio / 2
                    self.compliance[k] = 1 / diagonal[k] if diagonal[k] else 0
                    self.residual[k] = 0 if diagonal[k] else self.v[k] - qp.row_lower[k - n]
                    diagonal[k] = -self.compliance[k]
                diagonal[k] += 2 * least[k]
            self.gap = self.products / (objective + 1e-6 * length * force)

    def step(self):
        """Take a step with the new factors. Returns how many limits it gives another side."""
        cdef int j, changes
        cdef double target = 0, trust
        cdef Limit* limit
        with nogil:
            for j in range(self.count):
                limit = self.limits + j
                limit.aim, limit.elastic_aim = -limit.t * limit.w, -limit.e * limit.c
            self.solve(1.0)
            if self.count:
                target = (self.products_after() / self.products) ** 3 * self.products / self.pairs
                # The second-order term of a step that cannot be taken misleads.
                trust = min(self.primal_step, self.dual_step)
                trust = 1 if trust > 0.1 else trust
                for j in range(self.count):
                    limit = self.limits + j
                    limit.aim += target - trust * limit.dt * limit.dw
                    if limit.cap < INFINITY:
                        limit.elastic_aim += target + trust * limit.de * limit.dw
                self.solve(BOUNDARY_SHARE)
            changes = self.advance()
        return changes

    cdef void solve(self, double share) noexcept nogil:
        """The direction for the limits' aims, and the steps that go this share of the way out."""
        cdef int j, k, n = self.n
        cdef double moved, primal = share, dual = share
        cdef Limit* limit
        memset(self.offset, 0, self.size * sizeof(double))
        for j in range(self.count):
            limit = self.limits + j
            limit.dw = limit.residual + limit.aim / limit.w - limit.elastic_aim / limit.c
            self.offset[limit.owner] += limit.sign * limit.stiffness * limit.dw
        for k in range(self.size):
            self.rhs[k] = -self.residual[k] - self.offset[k] * (1 if k < n else self.compliance[k])
        self.factor.solve_into(self.rhs, self.change)
        for j in range(self.count):
            limit, k = self.limits + j, self.limits[j].owner
            moved = self.change[k]
            if k >= n:
                moved = (moved - self.offset[k]) * self.compliance[k]
            limit.dw = limit.stiffness * (limit.sign * moved + limit.dw)
            limit.dt, limit.de = (limit.aim - limit.t * limit.dw) / limit.w, 0
            primal, dual = max(primal, -limit.dt / limit.t), max(dual, -limit.dw / limit.w)
            if limit.cap < INFINITY:
                limit.de = (limit.elastic_aim + limit.e * limit.dw) / limit.c
                primal, dual = max(primal, -limit.de / limit.e), max(dual, limit.dw / limit.c)
        self.primal_step, self.dual_step = share / primal, share / dual
        if self.qp.P.stored:  # unequal steps add their difference times P dx to the residual
            self.primal_step = min(self.primal_step, 2 * self.dual_step)
            self.dual_step = min(self.dual_step, 2 * self.primal_step)

    cdef double products_after(self) noexcept nogil:
        cdef int j
        cdef double total = 0, primal = self.primal_step, dual = self.dual_step
        cdef Limit* limit
        for j in range(self.count):
            limit = self.limits + j
            total += (limit.t + primal * limit.dt) * (limit.w + dual * limit.dw)
            total += (limit.e + primal * limit.de) * (limit.c - dual * limit.dw)
        return min(max(total, 0.0), self.products)

    cdef int advance(self) noexcept nogil:
        """Move. Of each slack and its dual, the one that shrinks faster is heading for zero."""
        cdef int j, k, side, changes = 0
        cdef double primal = self.primal_step, dual = self.dual_step
        cdef Limit* limit
        for k in range(self.size):
            if k < self.n:
                self.v[k] += primal * self.change[k]
            elif self.compliance[k] == 0:
                self.y[k] += dual * self.change[k]
        for j in range(self.count):
            limit = self.limits + j
            side = limit.dt * limit.w < limit.dw * limit.t
            if limit.cap < INFINITY:
                if side and -limit.dw * limit.e < limit.de * limit.c:
                    side = 2
                limit.e, limit.c = limit.e + primal * limit.de, limit.c - dual * limit.dw
            changes, limit.side = changes + (side != limit.side), side
            limit.t, limit.w = limit.t + primal * limit.dt, limit.w + dual * limit.dw
            self.y[limit.owner] += limit.sign * dual * limit.dw
        self.infeasibility *= 1 - min(primal, dual)
        return changes

    def sides(self):
        """-1 or 1 for a constraint that is heading for a limit, and twice that for a violation."""
        result = zeros(self.size, cnp.NPY_INT8)
        cdef int8_t* side = sides(result, 0)
        cdef int j, k
        cdef Limit* limit
        for j in range(self.count):
            limit, k = self.limits + j, self.limits[j].owner
            if k >= self.n and self.qp.row_lower[k - self.n] == limit.b and limit.sign > 0:
                side[k] = limit.side or -2
            elif limit.side and limit.sign * self.y[k] > 0:
                side[k] = limit.side * <int8_t>limit.sign
        return result
