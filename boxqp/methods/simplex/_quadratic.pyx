"""The course of one solve where P is semidefinite.

Dual steps run while a limit is violated, with wrong multipliers hidden by shifts of their zeros.
Then the shifts are undone and primal steps mend the signs, as in the linear case.
"""

from libc.math cimport INFINITY, fabs, isfinite
from libc.stdint cimport int64_t
from libc.string cimport memset

from boxqp.core._relaxation cimport (
    CUT_OFF, FAILED, INFEASIBLE, OUT_OF_STEPS, SOLVED, UNBOUNDED,
)
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._random cimport uniform
from boxqp.methods.simplex._basis cimport wrongness
from boxqp.methods.simplex._lists cimport dot
from boxqp.methods.simplex._model cimport BASIC, LOOSE, LOWER, UPPER
from boxqp.methods.simplex._pairs cimport Pairs, multiplier_index, value_index

cdef int MOST_ROUNDS = 40  # changes between dual and primal steps, and restarts after rounding
cdef int PATIENCE = 20  # pivots in a row without progress before ties are parted
cdef double PERTURBATION = 1e-6
cdef double MOST_WEIGHT = 1e6  # the estimates only grow, and beyond this they start again
cdef double STRAY = 1e-14  # a scaled multiplier this small is rounding

cdef enum Stage:
    DUAL, PRIMAL, FINISHED


cdef class QuadraticRelaxation(Pairs):
    """The `Relaxation` of a convex QP. One iteration mends one constraint, in one pivot or more."""

    cdef Stage stage
    cdef int rounds
    cdef bint has_ray

    cdef int solve(self, double cutoff, int64_t most_steps, Deadline deadline) except -1 nogil:
        cdef int outcome = -1
        self.enter(most_steps, deadline)
        try:
            if not self.under_way:
                self.rounds, self.has_ray = 0, False
                self.choose_stage()
            outcome = self.go_on(cutoff / self.objective_unit)
        finally:
            self.under_way = outcome == OUT_OF_STEPS
            if outcome < 0:  # halted on a path
                self.tableau.factorized = False
        if outcome != INFEASIBLE:
            self.publish(outcome == SOLVED or outcome == UNBOUNDED)
        if outcome == FAILED or (outcome == SOLVED and not isfinite(self.objective)):
            memset(self.tableau.value, 0, 2 * self.size * sizeof(double))
            self.tableau.factorized = False
            return FAILED
        return outcome

    cdef int choose_stage(self) except -1 nogil:
        cdef int k
        cdef double reduced
        self.true_data()
        if not self.tableau.factorized:
            self.refactorize()
            self.tableau.refine_values()
        self.tableau.refine_values()
        self.reset_weights()
        self.idle_steps = 0
        if self.most_violated() < 0:
            self.stage = FINISHED if self.has_ray or self.most_wrong() < 0 else PRIMAL
            return 0
        self.stage = DUAL
        for k in range(self.size):
            reduced = self.tableau.value[multiplier_index(k, self.n, self.size)]
            if wrongness(reduced, self.move[k]) > self.tolerance:
                self.zero[k] = reduced
                if self.move[k] != LOOSE:
                    self.zero[k] -= self.move[k] * self.nudge()
        return 0

    cdef void reset_weights(self) noexcept nogil:
        cdef int t
        for t in range(2 * self.size):
            self.reference[t] = 1

    cdef double nudge(self) noexcept nogil:
        return PERTURBATION * (1 + uniform(&self.random))

    cdef void perturb(self) noexcept nogil:
        cdef int k
        for k in range(self.size):
            if self.stage == DUAL and (self.move[k] == 1 or self.move[k] == -1):
                self.zero[k] -= self.move[k] * self.nudge()
            elif self.stage == PRIMAL and self.side[k] == BASIC and self.low[k] < self.high[k]:
                self.low[k] -= self.nudge()
                self.high[k] += self.nudge()
        self.idle_steps = 0

    cdef int most_violated(self) noexcept nogil:
        cdef int k, t, best = -1
        cdef double excess, record = 0
        for k in range(self.size):
            t = value_index(k, self.n, self.size)
            excess = max(self.low[k] - self.tableau.value[t], self.tableau.value[t] - self.high[k])
            if excess > self.tolerance and excess * excess > record * self.reference[t]:
                record, best = excess * excess / self.reference[t], k
        return best

    cdef int most_wrong(self) noexcept nogil:
        cdef const double* value = self.tableau.value
        cdef int k, best = -1
        cdef double gain, record = self.tolerance
        for k in range(self.size):
            gain = wrongness(value[multiplier_index(k, self.n, self.size)], self.move[k])
            if gain > record:
                record, best = gain, k
        return best

    cdef double dual_objective(self) noexcept nogil:
        """The Lagrangian, which x minimizes. Since x'Px + q'x = d'v, it needs no product with P."""
        cdef const double* value = self.tableau.value
        cdef double total = 0, own, reduced, limit
        cdef int k
        for k in range(self.size):
            own = value[value_index(k, self.n, self.size)]
            reduced = value[multiplier_index(k, self.n, self.size)]
            total += (self.cost[k] + reduced) * own / 2
            limit = self.lower[k] if reduced > 0 else self.upper[k]
            if fabs(reduced) > self.tolerance:
                total += reduced * (limit - own)
        return total

    cdef int go_on(self, double cutoff) except -1 nogil:
        cdef int k, outcome
        while self.stage != FINISHED:
            k = self.most_violated() if self.stage == DUAL else self.most_wrong()
            if k >= 0:
                if cutoff < INFINITY and self.dual_objective() > cutoff:
                    return CUT_OFF
                if self.iterations >= self.last_step:
                    return OUT_OF_STEPS
                if self.idle_steps > PATIENCE:
                    self.perturb()
                if self.reference[value_index(k, self.n, self.size)] > MOST_WEIGHT:
                    self.reset_weights()
                self.iterations += 1
                outcome = self.follow(k, self.stage == DUAL)
                if outcome == SOLVED:
                    continue
                self.tableau.factorized = False
                if outcome == INFEASIBLE and self.publish_proof():
                    return INFEASIBLE
                if outcome == UNBOUNDED:
                    self.has_ray = self.publish_ray()
            self.rounds += 1
            if self.rounds > MOST_ROUNDS:
                return FAILED
            self.choose_stage()
        return UNBOUNDED if self.has_ray else SOLVED

    cdef double* path_rates(self, int first, int end) noexcept nogil:
        """One part of the endless path, without noise, and zeros for the other."""
        cdef double* rate = self.tableau.edge.value
        cdef int k
        cdef double largest = 0
        for k in range(first, end):
            largest = max(largest, fabs(rate[k]))
        for k in range(self.size):
            if fabs(rate[k]) <= STRAY * largest or not first <= k < end:
                rate[k] = 0
        return rate

    cdef bint publish_ray(self) noexcept nogil:
        """False if it does not fall, so that rounding was to blame."""
        cdef const double* rate = self.path_rates(0, self.n)
        cdef double slope = 0
        cdef int j
        for j in range(self.n):
            self.ray[j] = rate[j] * self.unit[j]
            slope += self.cost[j] * rate[j]
        return slope < -self.tolerance / 2

    cdef bint publish_proof(self) noexcept nogil:
        """False if the limits that it names do not contradict each other."""
        cdef const double* rate = self.path_rates(self.n, self.size)
        cdef double multiplier, limit, room = 0
        cdef int k, n = self.n
        for k in range(self.size):
            multiplier = -dot(&self.tableau.rows, k, rate) if k < n else 0.0 - rate[k]
            limit = self.upper[k] if multiplier > 0 else self.lower[k]
            if isfinite(limit):
                room += multiplier * limit
            self.set_multiplier(k, multiplier if isfinite(limit) else 0)
        self.publish_point(self.tableau.value)
        self.objective = INFINITY
        return room < -self.tolerance / 2

    cdef void set_multiplier(self, int k, double scaled) noexcept nogil:
        (self.z + k if k < self.n else self.y + k - self.n)[0] = (
            scaled * (self.objective_unit / self.unit[k])
        )

    cdef void publish(self, bint feasible) noexcept nogil:
        """Until it is feasible, x is the point that belongs to the multipliers, wherever it is."""
        cdef const double* value = self.tableau.value
        cdef int k, n = self.n
        cdef double reduced
        self.publish_point(value)
        for k in range(self.size):
            reduced = value[multiplier_index(k, n, self.size)]
            if fabs(reduced) <= STRAY or (feasible and wrongness(reduced, self.move[k]) > 0):
                reduced = 0
            elif feasible and self.lower[k] == self.upper[k]:
                self.side[k] = LOWER if reduced > 0 else UPPER
            self.set_multiplier(k, 0.0 - reduced)
            if not feasible:
                (self.x + k if k < n else self.activity + k - n)[0] = (
                    value[value_index(k, n, self.size)] * self.unit[k]
                )
        self.objective = self.dual_objective() * self.objective_unit
