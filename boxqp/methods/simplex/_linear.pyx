"""The simplex method's course through one solve.

The dual steps need multipliers with the right signs. Where flips do not give them, a first phase
solves the problem with zero for each limit and one for each infinity, whose optimum is minus the
sum of the wrong multipliers. What is still wrong is hidden by shifts of the costs. When the dual
steps end, the shifts are undone, and primal steps mend the signs; these shift limits in turn. The
two alternate until the true data is satisfied.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs, isfinite
from libc.stdint cimport INT64_MAX, int8_t, int64_t
from libc.string cimport memcpy, memset

from boxqp.core._relaxation cimport CUT_OFF, FAILED, INFEASIBLE, SOLVED, UNBOUNDED
from boxqp.linalg._arrays cimport doubles, sides as side_data
from boxqp.linalg._deadline cimport Deadline
from boxqp.methods.simplex._basis cimport Basis, wrongness
from boxqp.methods.simplex._dual cimport begin_dual, dual_steps
from boxqp.methods.simplex._lists cimport Vector, dot
from boxqp.methods.simplex._model cimport BASIC, LOOSE, LOWER, UPPER
from boxqp.methods.simplex._primal cimport begin_primal, primal_steps
from boxqp.methods.simplex._push cimport push_multipliers, push_values

cnp.import_array()

cdef int MOST_ROUNDS = 20  # of dual and primal steps; two or three are usual
cdef double FREE_REACH = 1000  # in the first phase, so that free variables become basic early
cdef double CANCELLED = 1e-13  # a reduced cost this far below its terms is zero
cdef double STRAY = 1e-15  # the same for a price, against the largest
cdef double CROSSOVER_RANK = 1e-7  # a point's support is singular by design, so the doubt is wide

cdef enum Stage:
    FIRST_PHASE, DUAL, PRIMAL, FINISHED


cdef class LinearRelaxation(Basis):
    """The `Relaxation` of a linear program. It takes no notice of P."""

    cdef Stage stage
    cdef int rounds
    cdef bint has_ray

    cdef int solve(self, double cutoff, int64_t most_steps, Deadline deadline) except -1 nogil:
        self.enter(most_steps, deadline)
        if not self.under_way:
            self.begin()
        self.under_way = True
        cdef int outcome = self.go_on(cutoff)
        if outcome == INFEASIBLE:
            self.publish_proof()
        elif outcome != CUT_OFF:
            self.publish(outcome == SOLVED)
        if outcome == SOLVED and not isfinite(self.objective):
            outcome = FAILED
        if outcome == FAILED:
            self.forget()
        self.under_way = self.stage != FINISHED
        return outcome

    cdef int begin(self) except -1 nogil:
        self.rounds, self.troubles, self.has_ray = 0, 0, False
        self.true_limits()
        if not self.tableau.factorized:
            self.refactorize(False)
        self.true_costs()
        if self.tableau.factor.updates:
            if self.tableau.price_error(self.cost, self.prices) > self.tolerance:
                self.refactorize(False)
                self.renew_reduced()
        self.tableau.refine_values()
        self.perturbed, self.idle_steps = False, 0
        if self.is_feasible():
            self.choose_stage()
        elif self.is_dual_feasible(True):
            self.stage = DUAL
            begin_dual(self)
        else:
            self.begin_first_phase()
        return 0

    cdef void forget(self) noexcept nogil:
        """Values are corrected and not recomputed, so an overflow in them would last."""
        cdef int k
        memset(self.tableau.value, 0, (self.n + self.m) * sizeof(double))
        memset(self.prices, 0, self.m * sizeof(double))
        for k in range(self.n + self.m):
            self.side[k], self.weight[k] = LOOSE if k < self.n else BASIC, 1
        self.tableau.factorized = False

    cdef void begin_first_phase(self) noexcept nogil:
        cdef int k
        cdef double reach
        for k in range(self.n + self.m):
            reach = FREE_REACH if self.lower[k] == -INFINITY and self.upper[k] == INFINITY else 1
            self.low[k] = -reach if self.lower[k] == -INFINITY else 0
            self.high[k] = reach if self.upper[k] == INFINITY else 0
        self.hold_all()
        self.tableau.refine_values()
        self.stage = FIRST_PHASE
        begin_dual(self)

    cdef void choose_stage(self) noexcept nogil:
        """From the true data."""
        self.perturbed, self.idle_steps = False, 0
        if not self.is_feasible():
            self.stage = DUAL
            begin_dual(self)
        elif self.has_ray or self.is_dual_feasible(False):
            self.stage = FINISHED
        else:
            self.stage = PRIMAL
            begin_primal(self)

    cdef int go_on(self, double cutoff) except -1 nogil:
        cdef int outcome
        cdef double limit = cutoff / self.objective_unit
        while self.stage != FINISHED:
            if self.stage == PRIMAL:
                outcome = primal_steps(self)
            else:
                outcome = dual_steps(self, limit if self.stage == DUAL else INFINITY)
            if outcome == CUT_OFF:
                if self.publish(False) > cutoff:
                    return CUT_OFF
                # Perturbed costs overstate the bound. Twice their excess is the next thing to try.
                limit = self.value + 2 * (self.value - self.objective / self.objective_unit)
                if not limit > self.value:
                    limit = INFINITY
                continue
            if outcome == FAILED or (outcome == INFEASIBLE and self.stage == DUAL):
                self.stage = FINISHED
                return outcome
            if outcome != SOLVED and outcome != UNBOUNDED and outcome != INFEASIBLE:
                return outcome
            self.has_ray |= outcome == UNBOUNDED
            self.rounds += 1
            if self.rounds > MOST_ROUNDS:
                self.stage = FINISHED
                return FAILED
            self.true_limits()
            self.tableau.refine_values()
            if self.stage == FIRST_PHASE:
                self.renew_reduced()
                self.stage = DUAL
                begin_dual(self)
            else:
                self.true_costs()
                self.choose_stage()
        return UNBOUNDED if self.has_ray else SOLVED

    cdef void publish_multipliers(self, double* prices, const double* cost) noexcept nogil:
        """Write `y` and `z` from scaled prices, which are cleared of noise and may be `y`."""
        cdef int i, j, e
        cdef double largest = 0, size, total, term
        for i in range(self.m):
            largest = max(largest, fabs(prices[i]))
        for i in range(self.m):
            if fabs(prices[i]) <= STRAY * min(largest, 100.0):
                prices[i] = 0
        for j in range(self.n):
            total = 0 if cost == NULL else cost[j]
            size, e = fabs(total), self.tableau.columns.span[j].start
            for e in range(e, e + self.tableau.columns.span[j].count):
                term = self.tableau.columns.value[e] * prices[self.tableau.columns.index[e]]
                total, size = total - term, size + fabs(term)
            total = -total if fabs(total) > CANCELLED * size else 0
            self.z[j] = total * (self.objective_unit / self.unit[j])
        for i in range(self.m):
            self.y[i] = (0.0 - prices[i]) * (self.objective_unit / self.unit[self.n + i])

    cdef void publish_proof(self) noexcept nogil:
        self.publish_point(self.tableau.value)
        memcpy(self.y, self.tableau.inverse_row.value, self.m * sizeof(double))
        self.publish_multipliers(self.y, NULL)
        self.objective = INFINITY

    cdef double publish(self, bint solved) noexcept nogil:
        """Write the answer of the basis under the true costs, and return the bound that it gives.

        The steps may go on afterwards as if nothing had happened.
        """
        cdef int k, n = self.n
        cdef double multiplier, limit, density = self.tableau.full.density
        cdef double waste = self.tableau.factor.waste, work = self.tableau.factor.work
        cdef double* target
        cdef bint holds = True
        memcpy(self.y, self.prices, self.m * sizeof(double))
        if self.tableau.factorized:
            self.tableau.refine_prices(self.cost, self.y)
            if solved:
                self.tableau.round_prices(self.cost, self.y, self.tolerance)
        self.tableau.factor.waste, self.tableau.factor.work = waste, work
        self.tableau.full.density = density
        self.publish_multipliers(self.y, self.cost)
        self.publish_point(self.tableau.value)
        self.objective = 0
        for k in range(n + self.m):
            target = &self.z[k] if k < n else &self.y[k - n]
            multiplier = target[0] * (self.unit[k] / self.objective_unit)
            if self.side[k] == BASIC or (solved and wrongness(-multiplier, self.move[k]) > 0):
                target[0] = 0
            elif multiplier != 0:
                limit = self.upper[k] if multiplier > 0 else self.lower[k]
                if fabs(limit) < INFINITY:
                    self.objective -= multiplier * limit
                elif fabs(multiplier) > self.tolerance:
                    holds = False
                if self.lower[k] == self.upper[k] and self.stage == FINISHED:
                    self.side[k] = UPPER if multiplier > 0 else LOWER
        if solved:
            self.objective = 0
            for k in range(n):
                self.objective += self.cost[k] * self.tableau.value[k]
        self.objective *= self.objective_unit
        return self.objective if holds else -INFINITY

    cdef int tableau_row(self, int k, int* index, double* value) except -1 nogil:
        if not (self.prepared and self.tableau.factorized and self.side[k] == BASIC):
            return 0
        cdef const Vector* row = &self.tableau.row
        cdef int e, j, count = 0
        self.tableau.solve_row(self.tableau.position[k])
        self.tableau.price(self.side)
        for e in range(row.count):
            j = row.index[e]
            if self.side[j] != BASIC and fabs(row.value[j]) > CANCELLED:
                index[count], value[count] = j, row.value[j] * (self.unit[k] / self.unit[j])
                count += 1
        return count

    def cross_over(self, x, y, sides, Deadline deadline not None, double most_work=INFINITY):
        """Make the next solve's start from a solution, of which `sides` has the active set.

        Without `y`, the vertex is not given multipliers of its own. `answer` then has its x.
        Pushes that would pass `most_work` are left out, which only makes the start worse.
        """
        cdef const double* point = doubles(x, self.n)
        cdef const double* multipliers = NULL if y is None else doubles(y, self.m)
        cdef const int8_t* held = side_data(sides, self.n + self.m)
        cdef int k, n = self.n
        cdef double limit
        with nogil:
            self.enter(INT64_MAX, deadline)
            self.restore(held, self.m)
            self.true_limits()
            self.troubles = 0
            for k in range(n):
                if self.side[k] == BASIC:
                    self.tableau.value[k] = point[k] / self.unit[k]
            for k in range(self.m):
                if self.side[n + k] == BASIC:
                    self.tableau.value[n + k] = dot(&self.rows, k, self.tableau.value)
            self.factorize_support()
            self.tableau.refine_values()
            push_values(self, most_work)
            self.true_limits()
            self.tableau.refine_values()
            self.publish_point(self.tableau.value)
            if multipliers != NULL:
                for k in range(self.m):
                    self.prices[k] = -multipliers[k] * (self.unit[n + k] / self.objective_unit)
                for k in range(n + self.m):
                    self.reduced[k] = self.cost[k] - dot(&self.tableau.columns, k, self.prices)
                    limit = self.low[k] if self.reduced[k] > 0 else self.high[k]
                    if held[k] == BASIC or not isfinite(limit):
                        self.reduced[k] = 0
                push_multipliers(self, most_work)

    cdef int factorize_support(self) except -1 nogil:
        cdef double usual = self.tableau.pivots.negligible
        self.tableau.pivots.negligible = CROSSOVER_RANK
        try:
            self.refactorize(True)
        finally:
            self.tableau.pivots.negligible = usual
        return 0

    def finish_at_vertex(self, Deadline deadline not None):
        """After SOLVED, make basic the variables without limits that were left at zero."""
        cdef int64_t before = self.iterations
        with nogil:
            self.enter(INT64_MAX, deadline)
            push_values(self, INFINITY)
            if self.iterations > before:
                self.true_limits()
                self.tableau.refine_values()
                self.publish_point(self.tableau.value)
