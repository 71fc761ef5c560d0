"""Convex QPs and LPs of a few hundred variables, solved again and again by principal pivots.

One step serves as the dual and the primal active-set method: a dependent that is out of its limits
is driven back by its own control, while those of the other kind are kept within theirs. The first
of them to block is pivoted together with the driven one. That pair is never singular, so P need
only be semidefinite, and with P = 0 this is the simplex method. `_active_set` defines the terms.
"""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int8_t, int64_t, uint64_t

from boxqp.core._relaxation cimport CUT_OFF, FAILED, INFEASIBLE, OUT_OF_STEPS, SOLVED, UNBOUNDED
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._loops cimport largest
from boxqp.linalg._random cimport uniform
from boxqp.methods.dense._vectors cimport add_multiple
from boxqp.search.tree.integer._active_set cimport ActiveSet
from boxqp.search.tree.integer._inverse cimport Response

cdef enum:
    MOST_ROUNDS = 12  # of the dual and the primal method in one solve
    STEPS_BETWEEN_REFRESHES = 50
    STALLED_STEPS = 25  # without progress, before ties are broken by a perturbation

cdef double SMALLEST_PIVOT = 1e-9
cdef double FLAT = 1e-11  # a curvature this small, beside the other rates, is rounding
cdef double DIVERGED = 1e20  # an objective that no equilibrated problem has
cdef double PERTURBATION = 1e-7


@cython.final
cdef class Pivoting(ActiveSet):
    cdef double cutoff
    cdef uint64_t seed

    cdef int tableau_row(self, int k, int* index, double* value) except -1 nogil:
        cdef int j, count = 0
        cdef const double* rate = self.first.rate
        if self.side[k] or self.rows_changed:
            return 0
        self.inverse.respond(k, &self.first)
        if rate[k] > FLAT:
            return 0
        for j in range(self.total):
            if self.side[j] and fabs(rate[j]) > FLAT:
                index[count], value[count] = j, rate[j] if j < self.n else -rate[j]
                count += 1
        return count

    cdef int solve(self, double cutoff, int64_t most_steps, Deadline deadline) except -1 nogil:
        cdef int64_t ends = self.iterations + min(most_steps, 50 * <int64_t>self.total + 1000)
        cdef int _round, outcome = FAILED
        cdef bint infeasible
        self.cutoff = cutoff
        if self.rows_changed:
            self.inverse.load_rows()
            self.rows_changed = False
        if self.restored:
            self.adopt_wanted()
        for _round in range(MOST_ROUNDS):
            if self.stale or self.shifted or _round:
                self.refresh()
            infeasible = self.worst(False) >= 0
            if infeasible and self.worst(True) >= 0:
                self.regain_signs()
            elif not infeasible and self.worst(True) < 0:
                outcome = SOLVED
                break
            outcome = self.iterate(not infeasible, ends, deadline)
            if outcome != SOLVED:
                break
            outcome = FAILED
        if outcome != INFEASIBLE:
            self.publish()
        return outcome

    cdef int iterate(self, bint held, int64_t ends, Deadline deadline) except -1 nogil:
        """Drive the held into their limits (the primal method), or the free (the dual one)."""
        cdef int k, stalled = 0
        cdef double before
        while True:
            if not held and not self.shifted and self.objective >= self.cutoff:
                return CUT_OFF
            k = self.worst(held)
            if k < 0:
                return SOLVED
            if self.iterations >= ends:
                return OUT_OF_STEPS
            if self.unrefreshed >= STEPS_BETWEEN_REFRESHES and not self.shifted:
                self.refresh()
                self.shift(not held, 0)
                continue
            self.iterations += 1
            self.unrefreshed += 1
            if self.iterations % 16 == 0:
                deadline.poll()
            before = self.objective
            if not fabs(before) < DIVERGED:
                return FAILED
            if not self.drive(k):
                return self.explain(k)
            stalled = stalled + 1 if fabs(self.objective - before) < 1e-12 else 0
            if stalled >= STALLED_STEPS:
                self.shift(not held, PERTURBATION)
                stalled = 0

    cdef int worst(self, bint held) noexcept nogil:
        cdef int k, chosen = -1
        cdef double excess, best = 0, tolerance = self.tolerance[held]
        cdef const double* dependent = self.dependent
        cdef const double* least = self.least
        cdef const double* most = self.most
        for k in range(self.total):
            excess = max(least[k] - dependent[k], dependent[k] - most[k])
            if excess > tolerance and (self.side[k] != 0) == held:
                if excess * self.weight[k] > best:
                    chosen, best = k, excess * self.weight[k]
        return chosen

    cdef void shift(self, bint held, double margin) noexcept nogil:
        """Move dependents of one kind inside their limits, as if costs or limits had changed."""
        cdef int k
        cdef double gap
        for k in range(self.total):
            if (self.side[k] != 0) != held or (margin and self.least[k] == self.most[k]):
                continue
            gap = margin * (1 + uniform(&self.seed)) if margin else -self.tolerance[held]
            if self.dependent[k] < self.least[k] + gap:
                self.dependent[k], self.shifted = self.least[k] + max(gap, 0.0), True
            elif self.dependent[k] > self.most[k] - gap:
                self.dependent[k], self.shifted = self.most[k] - max(gap, 0.0), True

    cdef void regain_signs(self) noexcept nogil:
        """Mend the multipliers' signs without regard for feasibility, as the dual method needs."""
        cdef int k, _sweep
        cdef double sign, step, room
        cdef bint moved = True
        for _sweep in range(8):
            if not moved:
                break
            moved = False
            for k in range(self.total):
                if not self.side[k] or fabs(self.shortfall(k)) <= self.tolerance[True]:
                    continue
                sign = self.aim(k, &step)
                room = self.upper[k] - self.lower[k]
                if min(step, room) < INFINITY:
                    self.finish_alone(k, sign, step, room)
                    moved = True
        self.shift(True, 0)

    cdef inline double shortfall(self, int k) noexcept nogil:
        return min(max(self.dependent[k], self.least[k]), self.most[k]) - self.dependent[k]

    cdef double aim(self, int k, double* step) noexcept nogil:
        """Find the response to k, the sign of the step that mends k, and its length."""
        cdef double shortfall = self.shortfall(k)
        self.inverse.respond(k, &self.first)
        cdef double curvature = -self.first.rate[k] if self.side[k] else self.first.rate[k]
        cdef double length = max(1.0, largest(self.first.members.value, self.inverse.size))
        step[0] = INFINITY
        if curvature > FLAT * length * length:
            step[0] = fabs(shortfall) / curvature
        return 1 if (shortfall > 0) == (self.side[k] == 0) else -1

    cdef void advance(self, Response* response, double step) noexcept nogil:
        """Move along a response. The objective changes by its source's force times distance."""
        cdef int k = response.source
        cdef double change = step if self.inverse.slot[k] >= 0 else -step, work
        if step == 0:
            return
        if self.side[k]:
            work = (self.dependent[k] + 0.5 * step * response.rate[k]) * change
        else:
            work = (self.control[k] + 0.5 * change) * step * response.rate[k]
        self.objective += work if k < self.n else -work
        self.control[k] += change
        add_multiple(step, response.rate, self.dependent, self.total)

    cdef void finish_alone(self, int k, double sign, double step, double room) noexcept nogil:
        """Nothing blocks: k is mended by a pivot of its own, or crosses to its other limit."""
        cdef bint above = self.shortfall(k) < 0
        self.advance(&self.first, sign * min(step, room))
        if room <= step:
            self.control[k] = self.hold(k, -self.side[k])
        else:
            self.inverse.pivot(&self.first)
            self.control[k] = self.exchange(k, above)

    cdef bint drive(self, int k) noexcept nogil:
        """Bring a dependent to its limit, or return False if no step would."""
        cdef bint held = self.side[k] != 0, above = self.shortfall(k) < 0
        cdef double full, step, sign = self.aim(k, &full)
        cdef double room = self.upper[k] - self.lower[k] if held else INFINITY
        cdef int j = self.first_to_block(&self.first, sign, not held, min(full, room), &step)
        if j < 0:
            if min(full, room) == INFINITY:
                return False
            self.finish_alone(k, sign, full, room)
            return True
        self.advance(&self.first, sign * step)
        self.inverse.respond(j, &self.second)
        cdef bint rising = sign * self.first.rate[j] > 0
        cdef bint straight = fabs(self.second.rate[j]) <= FLAT * fabs(self.first.rate[j])
        if straight and not held:  # no multiplier moves along the second response
            self.finish_straight(k, j, above)
            return True
        self.inverse.pivot_pair(&self.first, &self.second)
        self.control[j] = self.exchange(j, rising)
        self.follow(k, self.exchange(k, above), not held)
        return True

    cdef void finish_straight(self, int k, int j, bint above) noexcept nogil:
        cdef double objective = self.objective, shortfall = self.shortfall(k)
        self.advance(&self.second, shortfall / self.first.rate[j])
        self.objective = objective + fabs(self.control[k] * shortfall)
        self.inverse.pivot_pair(&self.first, &self.second)
        self.control[j] = self.exchange(j, False)
        self.control[k] = self.exchange(k, above)

    cdef void follow(self, int k, double target, bint held) noexcept nogil:
        """Take k's control to its target, pivoting on whatever blocks the way."""
        cdef int j = -2
        cdef double step, distance, sign
        cdef bint rising
        while self.control[k] != target and j != k:
            self.inverse.respond(k, &self.first)
            distance = fabs(target - self.control[k])
            sign = 1 if (target > self.control[k]) == (self.inverse.slot[k] >= 0) else -1
            j = self.first_to_block(&self.first, sign, held, distance, &step)
            if j >= 0:
                self.inverse.respond(j, &self.second)
            if j < 0 or fabs(self.second.rate[j]) <= 0.01 * FLAT:
                self.advance(&self.first, sign * distance)
                self.control[k] = target
                self.stale |= j >= 0
                return
            rising = sign * self.first.rate[j] > 0
            self.advance(&self.first, sign * step)
            self.inverse.pivot(&self.second)
            self.control[j] = self.exchange(j, rising)

    cdef int first_to_block(
        self, Response* response, double sign, bint held, double longest, double* step
    ) noexcept nogil:
        """Harris's ratio test: of those that block within the tolerance, the largest pivot."""
        cdef int e, k, count = 0, chosen = -1
        cdef double rate, room, best = 0, tolerance = 0.5 * self.tolerance[held]
        cdef double reach = longest
        cdef const double* rates = response.rate
        cdef const int8_t* side = self.side
        cdef int* listed = self.listed
        for k in range(self.total):
            listed[count] = k
            count += (fabs(rates[k]) > SMALLEST_PIVOT) & ((side[k] != 0) == held)
        for e in range(count):
            k = listed[e]
            room = self.room_of(k, sign * rates[k]) + tolerance
            if room < reach * fabs(rates[k]):
                reach = room / fabs(rates[k])
        if reach == longest:
            return -1
        for e in range(count):
            k = listed[e]
            rate = fabs(rates[k])
            if rate > best and self.room_of(k, sign * rates[k]) <= reach * rate:
                chosen, best = k, rate
        step[0] = self.room_of(chosen, sign * rates[chosen]) / best if chosen >= 0 else 0
        return chosen

    cdef inline double room_of(self, int k, double rate) noexcept nogil:
        return max(self.most[k] - self.dependent[k] if rate > 0
                   else self.dependent[k] - self.least[k], 0.0)

    cdef int explain(self, int k) noexcept nogil:
        """The response that nothing blocked is a contradiction, or a ray."""
        cdef int j
        cdef bint held = self.side[k] != 0
        cdef double sign = 1 if (self.shortfall(k) > 0) != held else -1
        self.first.rate[k] = 0 if self.inverse.slot[k] >= 0 else -1
        for j in range(self.n if held else 0):
            self.ray[j] = sign * self.first.rate[j] if not self.side[j] or j == k else 0
        for j in range(self.n, self.n if held else self.total):
            self.x[j] = sign * self.first.rate[j] if self.side[j] or j == k else 0
        return UNBOUNDED if held else INFEASIBLE
