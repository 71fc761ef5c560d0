"""The iterate in scaled units: where each constraint stands, and the gradient that follows.

A constraint is either in the working set, at the `side` -1 or 1, or in a `region`: -1 below its
lower limit, 1 above its upper one, 0 between. Regions change when a step crosses a limit, not
when rounding does. A violated hard constraint costs `penalty` for each unit, and one that holds
is never given up. A hard equality that is pruned from the working set keeps its multiplier: any
value will do, and at a degenerate point a good one spares the exchanges that would find it.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs, isfinite
from libc.stdint cimport int8_t
from libc.string cimport memset

from boxqp._qp cimport QP
from boxqp.linalg._arrays cimport doubles, empty, sides, zeros
from boxqp.linalg._loops cimport add_scaled, largest
from boxqp.methods.working_set._projector cimport Projector
from boxqp.methods.working_set._system cimport System

cnp.import_array()

cdef double ROUNDING = 4e-16
cdef double GRADIENT_ROUNDING = 1e-14
cdef int MOST_REFINEMENTS = 4


cdef class Point:
    """x with its working set and multipliers.

    Attributes:
        values: x followed by Ax.
        violated: How many hard constraints are violated.
        has_objective: False while only the hard constraints' violation is minimized.
        accuracy: The relative size of a violation that is ignored.
        exacting: Whether the costs of variables at their bounds are left out of the gradient's
            size. A dear one would hide the others' errors.
    """

    def __cinit__(self, System system not None):
        cdef Py_ssize_t size = system.size
        self.system, self.n, self.size = system, system.n, size
        self.unit = doubles(system.unit, size)
        self.values, self.storage = zeros(size, cnp.NPY_FLOAT64), zeros(9 * size, cnp.NPY_FLOAT64)
        self.sides, self.regions = zeros(size, cnp.NPY_INT8), zeros(size, cnp.NPY_INT8)
        self.side, self.region = sides(self.sides, size), sides(self.regions, size)
        self.value, self.lower = doubles(self.values, size), doubles(self.storage, 0)
        self.upper, self.cap = self.lower + size, self.lower + 2 * size
        self.near, self.spread = self.lower + 3 * size, self.lower + 4 * size
        self.dual, self.gradient = self.lower + 5 * size, self.lower + 6 * size
        self.work, self.correction = self.lower + 7 * size, self.lower + 8 * size

    def pose(self, QP qp not None, bint has_objective):
        """Take the problem's limits and weights, unperturbed. `settle` must follow."""
        cdef int n = self.n, k
        if has_objective != self.has_objective:
            memset(self.dual, 0, self.size * sizeof(double))
        self.qp, self.has_objective, self.perturbed = qp, has_objective, False
        self.extent = 0
        for k in range(self.size):
            self.lower[k] = self.unit[k] * (qp.lower[k] if k < n else qp.row_lower[k - n])
            self.upper[k] = self.unit[k] * (qp.upper[k] if k < n else qp.row_upper[k - n])
            self.cap[k], self.spread[k] = INFINITY, 0
            if k >= n and qp.weight != NULL and qp.weight[k - n] < INFINITY:
                self.cap[k] = has_objective * qp.weight[k - n] / self.unit[k]
            if self.cap[k] == 0:
                self.lower[k], self.upper[k] = -INFINITY, INFINITY
            if not isfinite(self.upper[k] if self.side[k] > 0 else self.lower[k]):
                self.side[k] = 0
            elif self.lower[k] == self.upper[k] and k < n:
                self.side[k] = -1
            self.extent = max(self.extent, magnitude(self.lower[k]), magnitude(self.upper[k]))
        self.extent = self.extent or INFINITY

    def begin(self, x, y, guess):
        """Start at x, moved within the bounds, with hard equalities in the working set.

        The other members are the sides in `guess`, or without one the limits that x is on.
        """
        cdef const double* given = doubles(x, self.n)
        cdef const double* known = NULL if y is None else doubles(y, self.size - self.n)
        cdef const int8_t* wanted = NULL if guess is None else sides(guess, self.size)
        cdef int k, side
        for k in range(self.n):
            self.value[k] = min(max(given[k] * self.unit[k], self.lower[k]), self.upper[k])
        self.measure_rows()
        for k in range(self.size):
            if wanted != NULL:
                side = wanted[k]
            elif fabs(self.value[k] - self.lower[k]) <= self.near[k]:
                side = -1
            else:
                side = fabs(self.value[k] - self.upper[k]) <= self.near[k]
            if is_hard_equality(self, k):
                side = -1
            self.side[k] = side * isfinite(self.upper[k] if side > 0 else self.lower[k])
            self.region[k] = 0
            self.dual[k] = known[k - self.n] / self.unit[k] if known != NULL and k >= self.n else 0

    def settle(self, Projector projector not None, bint exactly):
        """Recompute all that steps only update. Slight drift stays, unless `exactly`."""
        cdef int k
        with nogil:
            self.measure_rows()
            for k in range(self.size):
                exactly |= self.side[k] != 0 and not fabs(offset(self, k)) <= 2 * self.near[k]
            if exactly:
                self.restore(projector)
            self.classify()
            self.recompute_gradient()

    def set_penalty(self, double penalty):
        self.penalty = penalty
        self.recompute_gradient()

    def violation(self):
        """The sum that `penalty` multiplies."""
        cdef int k
        cdef double total = 0
        for k in range(self.size):
            if self.region[k] and self.cap[k] == INFINITY:
                total += max(self.lower[k] - self.value[k], self.value[k] - self.upper[k], 0.0)
        return total

    def perturb(self, shares):
        """Move each limit away from the point by so many times its `near`, to break ties."""
        cdef const double* share = doubles(shares, self.size)
        cdef int k
        self.perturbed = True
        for k in range(self.size):
            if not is_hard_equality(self, k):
                self.spread[k] = share[k] * self.near[k]
                if not self.side[k]:
                    self.loosen(k)

    def answer(self):
        """x, y and z in the user's units, with x within its bounds and multipliers in range."""
        cdef int n = self.n, k
        cdef QP qp = self.qp
        arrays = empty(n, cnp.NPY_FLOAT64), empty(qp.m, cnp.NPY_FLOAT64), zeros(n, cnp.NPY_FLOAT64)
        cdef double* x = doubles(arrays[0], 0)
        cdef double* y = doubles(arrays[1], 0)
        cdef double* z = doubles(arrays[2], 0)
        cdef double multiplier
        for k in range(n):
            self.work[k] = self.gradient[k]
        for k in range(n, self.size):
            multiplier = admissible(self, k, self.dual[k]) if self.side[k] else self.dual[k]
            self.system.add_normal(k, multiplier - self.dual[k], self.work)
            y[k - n] = multiplier * self.unit[k]
        for k in range(n):
            x[k] = min(max(self.value[k] / self.unit[k], qp.lower[k]), qp.upper[k])
            if self.side[k]:
                z[k] = admissible(self, k, 0.0 - self.work[k]) * self.unit[k]
        return arrays

    cdef inline double slope_of(self, int k) noexcept nogil:
        """What a unit of violation costs, once the constraint is violated."""
        return self.cap[k] if self.cap[k] < INFINITY else self.penalty

    cdef void place(self, int k, int region) noexcept nogil:
        """Put a constraint in a region, outside the working set."""
        cdef double slope = region * self.slope_of(k) if region else 0
        if self.cap[k] == INFINITY:
            self.violated += (region != 0) - (self.region[k] != 0)
        self.system.add_normal(k, slope - self.dual[k], self.gradient)
        self.side[k], self.region[k], self.dual[k] = 0, region, slope

    cdef void hold(self, int k, int side) noexcept nogil:
        self.place(k, 0)
        self.side[k] = side

    cdef int price(self, double* excess, int* region) noexcept nogil:
        """The member whose multiplier is furthest out of range, and the region that it seeks."""
        cdef int k, best = -1
        cdef double multiplier, amount
        excess[0] = self.dual_tolerance
        for k in range(self.size):
            if self.side[k]:
                multiplier = -self.gradient[k] if k < self.n else self.dual[k]
                amount = fabs(multiplier - admissible(self, k, multiplier))
                if amount > excess[0]:
                    best, excess[0], region[0] = k, amount, 0
                    if multiplier * self.side[k] > 0 or self.lower[k] == self.upper[k]:
                        region[0] = 1 if multiplier > 0 else -1
        return best

    cdef void loosen(self, int k) noexcept nogil:
        self.lower[k] += self.spread[k] * (1 if self.region[k] < 0 else -1)
        self.upper[k] += self.spread[k] * (-1 if self.region[k] > 0 else 1)
        self.spread[k] = 0

    cdef void measure_rows(self) noexcept nogil:
        """Compute Ax, and each constraint's `near` from the size of its terms."""
        cdef int k, t
        cdef double total, size, term, length = max(largest(self.value, self.n), self.extent)
        for k in range(self.size):
            if k < self.n:
                size = fabs(self.value[k])
            else:
                total = size = 0
                for t in range(self.system.start[k], self.system.start[k + 1]):
                    term = self.system.entry[t] * self.value[self.system.row[t]]
                    total, size = total + term, size + fabs(term)
                self.value[k] = total
            self.near[k] = self.accuracy * max(size, min(self.unit[k], length))

    cdef void restore(self, Projector projector) noexcept nogil:
        """Move onto the working set's limits, by the step that is shortest in M."""
        cdef int k, sweep
        cdef double error, previous = INFINITY
        for k in range(self.n):
            self.work[k] = 0
            if self.side[k]:
                self.value[k] = self.upper[k] if self.side[k] > 0 else self.lower[k]
        for sweep in range(MOST_REFINEMENTS + 1):
            self.measure_rows()
            error = 0
            for k in range(self.n, self.size):
                if self.side[k]:
                    self.work[k] = offset(self, k)
                    error = max(error, fabs(self.work[k]) / self.near[k] * self.accuracy)
            if sweep == MOST_REFINEMENTS or error <= ROUNDING or (
                error > previous / 2 and error < self.accuracy
            ):
                break
            projector.solve(self.work, self.correction)
            add_scaled(-1, self.correction, self.value, self.n)
            previous = error

    cdef void classify(self) noexcept nogil:
        """Correct the regions that the values contradict."""
        cdef int k
        cdef double below, above, margin
        self.violated = 0
        for k in range(self.size):
            below, above = self.lower[k] - self.value[k], self.value[k] - self.upper[k]
            margin = self.near[k]
            if self.side[k]:
                self.region[k] = 0
            elif max(below, above) > 2 * margin:
                self.region[k] = 1 if above > below else -1
            elif self.cap[k] == INFINITY or (above if self.region[k] > 0 else below) < -2 * margin:
                self.region[k] = 0
            self.violated += self.region[k] != 0 and self.cap[k] == INFINITY

    cdef void recompute_gradient(self) noexcept nogil:
        cdef int k
        cdef double cost, cost_seen
        memset(self.gradient, 0, self.n * sizeof(double))
        self.gradient_size = self.forces = 0
        if self.has_objective:
            self.system.multiply_hessian(self.value, self.gradient)
            for k in range(self.n):
                cost = self.qp.cost[k] / self.unit[k]
                cost_seen = 0 if self.exacting and self.side[k] else fabs(cost)
                self.gradient_size = max(self.gradient_size, fabs(self.gradient[k]), cost_seen)
                self.gradient[k] += cost
        for k in range(self.size):
            if self.region[k]:
                self.dual[k] = self.region[k] * self.slope_of(k)
            elif k < self.n or not (self.side[k] or is_hard_equality(self, k)):
                self.dual[k] = 0
            self.system.add_normal(k, self.dual[k], self.gradient)
        self.set_tolerance()

    cdef void set_tolerance(self) noexcept nogil:
        """Accuracy for the objective's gradient, unless multipliers bury that in rounding."""
        self.forces = max(self.forces, largest(self.dual, self.size))
        self.dual_tolerance = max(
            0.1 * self.accuracy * (self.gradient_size or self.forces),
            GRADIENT_ROUNDING * max(self.forces, self.gradient_size),
            1e-150,
        )


cdef inline double magnitude(double limit) noexcept nogil:
    return fabs(limit) if isfinite(limit) else 0


cdef inline bint is_hard_equality(Point point, int k) noexcept nogil:
    return point.lower[k] == point.upper[k] and point.cap[k] == INFINITY


cdef inline double offset(Point point, int k) noexcept nogil:
    return point.value[k] - (point.upper[k] if point.side[k] > 0 else point.lower[k])


cdef inline double admissible(Point point, int k, double multiplier) noexcept nogil:
    """The nearest value that a member's multiplier may have at a solution."""
    if multiplier * point.side[k] < 0 and point.lower[k] < point.upper[k]:
        return 0
    return min(max(multiplier, -point.cap[k]), point.cap[k])
