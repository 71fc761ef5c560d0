"""Solve for a guessed active set, so that limits are met exactly and other multipliers are zero.

With the active limits held as equalities, the optimality conditions are a linear system on part
of the interior method's matrix, so its analysis serves. A violated soft row stays out of it, with
its weight as its multiplier. At a degenerate solution the system is singular. Its regularization
then picks the solution nearest to the given point, and from an interior point that is one with
feasible values and multipliers of the right sign.

A wrong guess is mended by releasing the limits whose multipliers are out of range and holding
those that have been crossed.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs, isfinite
from libc.stdint cimport int8_t
from libc.string cimport memcpy

from boxqp._qp cimport QP
from boxqp.linalg._arrays cimport doubles, empty, sides, zeros
from boxqp.linalg._loops cimport add_scaled
from boxqp.methods.interior._limits cimport Limits
from boxqp.methods.interior._point cimport Sizes
from boxqp.methods.interior._system cimport NewtonSystem

from boxqp.core._first_order import FirstOrder
from boxqp.core.candidate import Candidate, Claim
from boxqp.core.stray_entries import first_order_point

cnp.import_array()

cdef double REGULARIZATION = 1e-9, MOST_REGULARIZATION = 1e-6
cdef double ACCURACY = 1e-14, ROUGH_ACCURACY = 1e-10  # the second only decides on sides
cdef double ROUNDING = 1e-13  # errors below this share of the sizes are no one's fault
cdef double FINE_ROUNDING = 1e-15  # for the multipliers, once that share has proved too generous
cdef double NOISE = 4e-16  # of the largest value
cdef double HASTY_SHARE = 0.5  # of the faults, which may remain after each round
cdef int REFINEMENTS = 8, ROUGH_REFINEMENTS = 3, ROUNDS = 6
# An exchange that leaves more than a brisk share of the faults is a setback. These, and
# equations without a solution, are borne only once few of the first faults are left.
cdef double BRISK = 0.8, FEW = 0.08, FAR_FROM_SOLVED = 1e4
cdef int MOST_SETBACKS = 3, MOST_EXCHANGES = 25
# An earlier answer may be many rounds away, but rounds that stop lessening the faults are a cycle.
cdef int WARM_ROUNDS = 12, MOST_IDLE = 3
cdef double COARSE = 1e-6  # the accuracy of their first look, which then takes one solve


cdef class Finisher:
    """A side is -1 or 1 at a limit and twice that beyond it. An equality's is 0 while it holds.

    Attributes:
        nearest: The x, y and z with the fewest faults that rounds from an earlier answer reached.
    """

    cdef readonly object nearest
    cdef QP qp
    cdef Limits limits
    cdef NewtonSystem system
    cdef object storage
    cdef double tol, regularization, force_rounding
    cdef bint stepped  # whether the present factors have been used, so that `product` is of (x, y)
    cdef Sizes sizes
    cdef int8_t* side
    cdef double* unknown  # (x, y)
    cdef double* rhs
    cdef double* product
    cdef double* change

    def __cinit__(
        self, QP qp not None, Limits limits not None, NewtonSystem system not None, double tol
    ):
        cdef Py_ssize_t size = limits.size
        self.qp, self.limits, self.system, self.tol = qp, limits, system, tol
        self.regularization, self.storage = REGULARIZATION, empty(4 * size, cnp.NPY_FLOAT64)
        self.unknown = doubles(self.storage, 0)
        self.rhs, self.product = self.unknown + size, self.unknown + 2 * size
        self.change = self.unknown + 3 * size

    def finish(
        self, unknowns, guessed_sides, sizes=None, objective=None, double tilt=1.0,
        bint hasty=False,
    ):
        """The solution, if it is found from the point (x, y) and the sides of (x, Ax).

        Small residuals can hide a very wrong answer. So it must be right up to rounding, or have
        its objective in the range that the interior method has established. The sides are changed.
        A `hasty` try goes on only while each round mends most of the faults. Without `sizes`, the
        point is an earlier answer.
        """
        cdef const double* guess = doubles(unknowns, self.limits.size)
        cdef int n = self.qp.n, m = self.qp.m, faults, idle = 0
        cdef double faults_before = INFINITY, fewest = INFINITY
        cdef bint solved, warm = sizes is None
        x, y, z = empty(n, cnp.NPY_FLOAT64), empty(m, cnp.NPY_FLOAT64), empty(n, cnp.NPY_FLOAT64)
        cdef double* values = doubles(x, n)
        cdef double* row_forces = doubles(y, m)
        cdef double* bound_forces = doubles(z, n)
        self.side = sides(guessed_sides, self.limits.size)
        self.drop_impossible_sides()
        self.force_rounding = ROUNDING
        self.sizes = self.measure(guess) if warm else Sizes(sizes[0], sizes[1])
        for _ in range(WARM_ROUNDS if warm else ROUNDS):
            with nogil:
                self.hold(guess)
                self.factorize(tilt * self.sizes.dual / self.sizes.primal)
                solved, faults = True, self.glance(values, row_forces, bound_forces) if warm else 0
                if not faults:
                    solved = self.solve()
                    faults = self.mend(values, row_forces, bound_forces)
                if hasty and solved and not faults:  # it set out from further away
                    solved = self.solve()
                    faults = self.mend(values, row_forces, bound_forces)
            if objective is not None or (solved and not faults):
                self.snap(values)
                figures = FirstOrder(self.qp, x, y, z)
            agrees = objective is not None and objective[0] <= figures.objective <= objective[1]
            if agrees or (solved and not faults):
                if answer := self.accepted((x, y, z), figures):
                    return answer
                if solved and not faults:  # a wrong sign may have passed for rounding
                    self.force_rounding = FINE_ROUNDING
                    faults = self.mend(values, row_forces, bound_forces)
            # Equations without a solution say nothing about which limits are wrong.
            if not (solved and 0 < faults <= 2 * faults_before + 2):
                break
            if hasty and faults > HASTY_SHARE * faults_before + 1:
                break
            if warm and faults < fewest:
                self.nearest, fewest, idle = (x.copy(), y.copy(), z.copy()), faults, 0
            elif warm and (idle := idle + 1) == MOST_IDLE:
                break
            faults_before = faults
        return None

    cdef int glance(self, double* x, double* y, double* z) except -1 nogil:
        """Mend and count the faults that a coarse solve shows."""
        self.solve(COARSE, ROUGH_REFINEMENTS)
        return self.mend(x, y, z, COARSE) if self.system.error <= 1 else 0

    def exchange(self, count):
        """The solution, if rounds from no guess at all reach it. `count` is called before each.

        Where P is definite they are Newton's method on a piecewise linear equation, and often
        settle in half the path's factorizations. They end once the faults stop falling.
        """
        cdef int size = self.limits.size, n = self.qp.n, m = self.qp.m, faults, first = 0
        cdef double before = INFINITY, setbacks = 0
        cdef bint solved, unsolvable, is_slow
        unknowns, held = zeros(size, cnp.NPY_FLOAT64), zeros(size, cnp.NPY_INT8)
        x, y, z = empty(n, cnp.NPY_FLOAT64), empty(m, cnp.NPY_FLOAT64), empty(n, cnp.NPY_FLOAT64)
        cdef double* guess = doubles(unknowns, size)
        cdef double* values = doubles(x, n)
        cdef double* row_forces = doubles(y, m)
        cdef double* bound_forces = doubles(z, n)
        self.side = sides(held, size)
        self.sizes, self.force_rounding = self.measure(guess), ROUNDING
        for _ in range(MOST_EXCHANGES):
            count()
            with nogil:
                self.hold(guess)
                self.factorize(self.sizes.dual / self.sizes.primal)
                self.solve(ROUGH_ACCURACY, ROUGH_REFINEMENTS)
                faults = self.mend(values, row_forces, bound_forces)
                unsolvable = self.system.error > FAR_FROM_SOLVED
                if self.system.error <= 1:  # equations without a solution give no sizes
                    memcpy(guess, self.unknown, size * sizeof(double))
                    self.sizes = self.measure(guess)
                if not faults:
                    solved = self.solve()
                    faults = self.mend(values, row_forces, bound_forces)
            if not faults:
                self.snap(values)
                figures = FirstOrder(self.qp, x, y, z)
                if solved and (answer := self.accepted((x, y, z), figures)):
                    return answer
                break
            first, is_slow = first or faults, faults > BRISK * before
            setbacks += is_slow
            if (is_slow or unsolvable) and faults > FEW * first:
                break
            if (is_slow and unsolvable) or setbacks > MOST_SETBACKS:
                break
            before = faults
        self.regularization = REGULARIZATION
        return None

    cdef void snap(self, double* x) noexcept:
        """A degenerate variable may be free, and off its bound by noise. Put it on."""
        cdef int j
        cdef double largest = 0, near
        for j in range(self.qp.n):
            largest = max(largest, fabs(x[j]) / self.limits.unit[j])
        for j in range(self.qp.n):
            if self.side[j]:
                continue
            near = NOISE * largest * self.limits.unit[j]
            x[j] = self.limits.low[j] if x[j] - self.limits.low[j] <= near else x[j]
            x[j] = self.limits.high[j] if self.limits.high[j] - x[j] <= near else x[j]

    cdef object accepted(self, tuple point, figures):
        cdef const double* y = doubles(point[1], self.qp.m)
        found = first_order_point(self.qp, point, figures, self.tol)
        if found and self.on_limits(y, sides(figures.active_rows, self.qp.m)):
            return Candidate(*found, Claim.SOLVED)
        return None

    cdef inline bint is_equality(self, int j) noexcept nogil:
        return self.limits.low[j] == self.limits.high[j]

    cdef inline bint is_held(self, int j) noexcept nogil:
        return self.side[j] * self.side[j] == 1 or (self.side[j] == 0 and self.is_equality(j))

    cdef inline double limit(self, int j) noexcept nogil:
        return self.limits.high[j] if self.side[j] > 0 else self.limits.low[j]

    cdef void drop_impossible_sides(self) noexcept nogil:
        cdef int j
        for j in range(self.limits.size):
            if not isfinite(self.limit(j)) or (self.is_equality(j) and self.is_held(j)):
                self.side[j] = 0

    cdef Sizes measure(self, const double* guess) noexcept nogil:
        cdef int j, n = self.qp.n
        cdef const double* unit = self.limits.unit
        cdef double primal = 0, dual = 0
        self.qp.P.multiply_with_size(guess, self.system.residual, self.change)
        for j in range(self.limits.size):
            if j < n:
                primal = max(primal, fabs(guess[j]) / unit[j])
                if not self.is_equality(j):
                    dual = max(dual, max(self.change[j], fabs(self.qp.cost[j])) * unit[j])
            else:
                dual = max(dual, fabs(guess[j]) * unit[j])
            if self.is_held(j):
                primal = max(primal, fabs(self.limit(j)) / unit[j])
        return Sizes(primal or dual or 1.0, dual or primal or 1.0)

    cdef void hold(self, const double* guess) noexcept nogil:
        """Pose the system for the present sides."""
        cdef int j, n = self.qp.n
        cdef bint held
        for j in range(self.limits.size):
            held = self.is_held(j)
            self.system.member[j], self.system.added[j] = held == (j >= n), 0
            if j < n:
                self.unknown[j], self.rhs[j] = self.limit(j) if held else guess[j], -self.qp.cost[j]
            elif held:
                self.unknown[j], self.rhs[j] = guess[j], self.limit(j)
            else:
                self.unknown[j] = 0.5 * self.side[j] * self.limits.weight[j] if self.side[j] else 0
                self.rhs[j] = 0

    cdef int factorize(self, double ratio) except -1 nogil:
        self.stepped = False
        while True:
            self.system.factorize(self.regularization * ratio, self.regularization / ratio)
            if not self.system.factor.replaced or self.regularization >= MOST_REGULARIZATION:
                return 0
            self.regularization *= 30

    cdef int solve(self, double accuracy=ACCURACY, int steps=REFINEMENTS) except -1 nogil:
        """Set (x, y) and its product with K, and say whether they are accurate.

        The first step is long and leaves errors of its own size, so refinement starts afresh.
        A final answer gets it in any case, since its small entries are judged by themselves.
        """
        self.system.set_accuracy(accuracy * self.sizes.dual, accuracy * self.sizes.primal)
        if not self.stepped:
            self.system.K.multiply_transposed(self.unknown, self.product)
            self.step(0)
        if accuracy == ACCURACY or self.stepped_short():
            self.step(steps - 1)
            self.stepped_short()
        return accuracy * self.system.error <= ROUNDING

    cdef int step(self, int refinements) except -1 nogil:
        cdef int j, size = self.limits.size
        for j in range(size):
            self.product[j] = self.rhs[j] - self.product[j]
        if self.stepped:
            self.system.solve_into(self.product, self.change, refinements)
        else:
            self.system.solve_unchecked(self.product, self.change)
        add_scaled(1.0, self.change, self.unknown, size)
        self.system.K.multiply_transposed(self.unknown, self.product)
        self.stepped = True
        return 0

    cdef bint stepped_short(self) noexcept nogil:
        """Set the system's error from the equations themselves, and say whether it is too large."""
        cdef const double* weight = self.system.weight
        cdef double error = 0, total = 0, part
        cdef int j
        for j in range(self.limits.size):
            part = fabs(self.rhs[j] - self.product[j]) * weight[j]
            error, total = max(error, part), total + part
        self.system.error = error if isfinite(total) else INFINITY
        return self.system.error > 1

    cdef int mend(self, double* x, double* y, double* z, double error=0) noexcept nogil:
        """Write the answer within its limits, and count the sides that had to be changed."""
        cdef int j, faults = 0, n = self.qp.n
        cdef double value, force, weight
        cdef int8_t side
        for j in range(self.limits.size):
            value, force, weight = self.product[j], self.unknown[j], self.limits.weight[j]
            if j < n:
                value, force = force, self.rhs[j] - value if self.is_held(j) else 0
            side = self.better_side(j, value, force, error)
            force = 0 if force * self.side[j] < 0 else force
            if j < n:
                x[j], z[j] = min(max(value, self.limits.low[j]), self.limits.high[j]), force
            else:
                y[j - n] = min(max(force, -weight), weight)
            faults, self.side[j] = faults + (side != self.side[j]), side
        return faults

    cdef inline int8_t better_side(
        self, int j, double value, double force, double error
    ) noexcept nogil:
        cdef int8_t side = self.side[j]
        cdef double unit = self.limits.unit[j]
        cdef double margin = (ROUNDING + error) * self.sizes.primal * unit
        if self.is_held(j):
            margin = (self.force_rounding + error) * self.sizes.dual
            if force * side * unit < -margin:
                return 0
            if (fabs(force) - self.limits.weight[j]) * unit > margin:
                return 2 if force > 0 else -2
        elif side == 0:
            return (value > self.limits.high[j] + margin) - (value < self.limits.low[j] - margin)
        elif 0.5 * side * (value - self.limit(j)) < -margin:
            return 0 if self.is_equality(j) else side // 2
        return side

    cdef bint on_limits(self, const double* y, const int8_t* active) noexcept nogil:
        cdef int i
        for i in range(self.qp.m):
            if y[i] != 0 and not active[i]:
                return False
        return True
