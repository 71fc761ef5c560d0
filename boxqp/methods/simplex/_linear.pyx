"""The simplex method's course through one solve.

The dual steps need multipliers with the right signs. Where flips do not give them, a first phase
solves the problem with zero for each limit and one for each infinity, whose optimum is minus the
sum of the wrong multipliers. What is still wrong is hidden by shifts of the costs. When the dual
steps end, the shifts are undone, and primal steps mend the signs; these shift limits in turn. The
two alternate until the true data is satisfied.
"""

from libc.math cimport INFINITY, fabs, isfinite
from libc.stdint cimport int64_t
from libc.string cimport memset

from boxqp.core._relaxation cimport CUT_OFF, FAILED, INFEASIBLE, SOLVED, UNBOUNDED
from boxqp.linalg._deadline cimport Deadline
from boxqp.methods.simplex._answer cimport publish, publish_proof
from boxqp.methods.simplex._basis cimport Basis
from boxqp.methods.simplex._dual cimport begin_dual, dual_steps
from boxqp.methods.simplex._lists cimport Vector
from boxqp.methods.simplex._model cimport BASIC, LOOSE
from boxqp.methods.simplex._primal cimport begin_primal, primal_steps

cdef int MOST_ROUNDS = 20  # of dual and primal steps; two or three are usual
cdef double FREE_REACH = 1000  # in the first phase, so that free variables become basic early
cdef double CANCELLED = 1e-13  # a smaller entry of the scaled tableau is rounding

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
        if self.hides_limits and (
            outcome == UNBOUNDED or (outcome == SOLVED and not self.meets_hidden_limits())
        ):
            self.needs_far_limits, self.under_way = True, False
            self.begin()
            self.under_way = True
            outcome = self.go_on(cutoff)
        if outcome == INFEASIBLE:
            publish_proof(self)
        elif outcome != CUT_OFF:
            publish(self, outcome == SOLVED)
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
            reach = FREE_REACH if self.low[k] == -INFINITY and self.high[k] == INFINITY else 1
            self.low[k] = -reach if self.low[k] == -INFINITY else 0
            self.high[k] = reach if self.high[k] == INFINITY else 0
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
                if publish(self, False) > cutoff:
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
