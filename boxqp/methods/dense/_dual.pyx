"""The dual active-set method of Goldfarb and Idnani (1983), for a positive definite P = LL'.

In w = L'x the problem is to find the feasible point nearest to the unconstrained minimum. The
point minimizes on the working set, whose normals N = inv(L) A' are kept as N = U'R. A violated
constraint with normal a = Nr + s, where Us = 0, enters by raising its multiplier by t:

    w -= t s,    y -= t r,

until it is met, or until a multiplier of the working set reaches zero and that member leaves.
If s = 0 and none would, r proves the constraints contradictory. The objective rises with each
constraint that enters, so no working set returns.

A soft row's multiplier may only reach its weight. The row then moves to the next piece of its
penalty: its slope joins the cost, its limits become that piece's ends, and it leaves.

With L = I this projects a point on the feasible set, which is the primal method's first phase.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, fabs, isfinite
from libc.stdint cimport int8_t
from libc.string cimport memcpy, memset

from boxqp._qp cimport QP
from boxqp.linalg._arrays cimport doubles, empty, sides, zeros
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._loops cimport largest
from boxqp.methods.dense._face cimport ROUNDING, Face
from boxqp.methods.dense._kernel cimport INFEASIBLE, RUNNING, SOLVED, STALLED, Kernel
from boxqp.methods.dense._pieces cimport Pieces
from boxqp.methods.dense._vectors cimport add_combination, copy, products, solve_upper

from boxqp.core._first_order import FirstOrder

cnp.import_array()

cdef double PROVABLE = 2e-11  # the verifier accepts no smaller contradiction
cdef int MOST_REFINEMENTS = 3
cdef int MOST_DELETIONS = 1000  # before a later solve starts with new factors


@cython.final
cdef class Dual(Face):
    cpdef begin_from(self, QP qp, start, Deadline deadline):
        """Start on a problem whose P is the metric, with the limits that `start` has reached."""
        guess = None
        if start.x is not None:
            reached = start
            if start.active_rows is None:
                y, z = zeros(qp.m, cnp.NPY_FLOAT64), zeros(qp.n, cnp.NPY_FLOAT64)
                reached = FirstOrder(qp, start.x, y, z)
            guess = empty(qp.n + qp.m, cnp.NPY_INT8)
            memcpy(sides(guess, 0), sides(reached.active_bounds, qp.n), qp.n)
            memcpy(sides(guess, 0) + qp.n, sides(reached.active_rows, qp.m), qp.m)
        self.begin_at(qp, start.y, guess, deadline)

    cdef resume(self, QP qp, Deadline deadline):
        """Start from the last answer, on a problem that differs from the last in its cost."""
        self.begin_at(qp, None if qp.rho is None else self.point()[1], self.working_set(), deadline)

    cdef begin_at(self, QP qp, y, guess, Deadline deadline):
        self.pieces = None if qp.rho is None else Pieces(qp, y, guess)
        self.begin(qp, qp.q if qp.rho is None else self.pieces.cost, guess, None, deadline)

    cpdef tuple point(self):
        cdef tuple point = Kernel.point(self)
        if self.pieces is not None:
            self.pieces.add_slopes(doubles(point[1], self.m))
        return point

    cpdef begin(self, QP qp, cost, guess, units, Deadline deadline):
        """Start on min x'Mx/2 + cost'x over the constraints of qp, where M is the metric or I.

        `guess` is a working set or None. `units` holds, for each constraint, the violation that
        is 1 in the user's terms; None if qp is the user's own.
        """
        cdef int total = self.n + self.m
        cdef const int8_t* wanted = NULL if guess is None else sides(guess, total)
        self.vectors, self.cost = (cost, units), doubles(cost, self.n)
        self.units = NULL if units is None else doubles(units, total)
        if not self.load(qp, deadline) or wanted == NULL or self.deletions > MOST_DELETIONS:
            self.count = self.deletions = 0
            memset(self.side, 0, total)
        memset(self.excused, 0, total)
        if self.pieces is not None:
            self.pieces.attach(self.A, self.lower + self.n, self.upper + self.n)
        self.refinements = self.noise_steps = 0
        self.extent = 0
        with nogil:
            self.adopt(wanted)
            self.minimize_from_scratch()

    def contradiction(self):
        """After INFEASIBLE, the row multipliers that prove it."""
        cdef int n = self.n, i, c = self.entering
        cdef double sign = 1 if self.value[c] > self.upper[c] else -1
        proof = zeros(n + self.m, cnp.NPY_FLOAT64)
        cdef double* weight = doubles(proof, 0)
        weight[c] = sign
        for i in range(self.count):
            weight[self.members[i]] = -sign * self.rates[i]
        # One refinement, so that the normals cancel entry by entry.
        copy(weight, self.free_part, n)
        add_combination(1, self.A, self.m, n, weight + n, self.free_part)
        self.into_metric(self.free_part)
        products(self.U, self.count, n, self.free_part, self.coordinates)
        solve_upper(self.R, self.count, n, self.coordinates)
        for i in range(self.count):
            weight[self.members[i]] -= self.coordinates[i]
        return proof[n:]

    cdef int advance(self, long long limit) except -1 nogil:
        cdef int c, outcome
        cdef double error
        while True:
            self.evaluate()
            self.extent = max(self.extent, largest(self.x, self.n))
            c = self.most_violated()
            while c >= 0:
                if self.steps >= limit:
                    return RUNNING
                self.pace()
                outcome = self.enter(c)
                if outcome != RUNNING:
                    return outcome
                if not self.excused[c]:
                    break
                c = self.most_violated()
            if c >= 0:
                continue
            error = self.measure_residuals()
            if error <= ROUNDING or self.refinements == MOST_REFINEMENTS:
                return SOLVED if error <= 0.01 * self.tol else STALLED
            self.refinements += 1
            self.correct()
            while self.drop_wrong_signs():
                self.measure_residuals()
                self.correct()

    cdef int most_violated(self) noexcept nogil:
        cdef int c, worst = -1
        cdef double violation, distance, most = 0
        # Chasing noise can go round in circles, so it is given up after a while.
        cdef bint weary = self.noise_steps > self.n + 10
        cdef const double* lower = self.lower
        cdef const double* upper = self.upper
        cdef const double* value = self.value
        for c in range(self.n + self.m):
            violation = max(lower[c] - value[c], value[c] - upper[c])
            # A length is zero until it is needed.
            if not violation > most * self.length[c] or self.side[c] or self.excused[c]:
                continue
            distance = violation / self.normal_length(c)
            if not distance > most:
                continue
            if violation <= (100 if weary else 1) * self.noise(c) and (
                weary or violation <= max(self.harmless(c), ROUNDING * self.term_size(c))
            ):
                continue
            worst, most = c, distance
        self.noise_steps += worst >= 0 and most <= 100 * ROUNDING * self.extent
        return worst

    cdef int enter(self, int c) except -1 nogil:
        """Bring a violated constraint into the working set, or excuse it, or fail."""
        cdef int8_t side = 1 if self.value[c] > self.upper[c] else -1
        cdef double violation = max(self.lower[c] - self.value[c], self.value[c] - self.upper[c])
        cdef double length = self.transform_normal(c), rest, spread, full, partial
        cdef int i, leaving, capped = -1
        while True:
            rest = self.split_normal(length, &spread)
            leaving = self.first_to_leave(side, 0 if rest else 10 * ROUNDING * spread, &partial)
            if self.pieces is not None:
                capped = self.first_capped(c, side, 0 if rest else 10 * ROUNDING * spread, &partial)
                leaving = leaving if capped < 0 else capped
            if not rest and self.multiplier[c] == 0:
                if self.is_implied(c, side, violation, spread, leaving < 0):
                    self.excused[c] = True
                    return RUNNING
            if not rest and leaving < 0:
                self.entering = c
                return INFEASIBLE
            full = violation / rest / rest if rest else INFINITY
            if not isfinite(min(full, partial)):
                return STALLED
            for i in range(self.count):
                self.multiplier[self.members[i]] -= side * min(full, partial) * self.rates[i]
            self.multiplier[c] += side * min(full, partial)
            if full <= partial:
                self.append(c, side, length, rest)
                self.move(-side * full)
                self.steps += 1
                return RUNNING
            if rest:
                self.move(-side * partial)
                violation = max(violation - partial * rest * rest, 0.0)
            if capped >= 0:
                i = c if capped == self.count else self.members[capped]
                self.pieces.cross(i - self.n, side if i == c or self.rates[capped] < 0 else -side)
            if leaving == self.count:
                self.multiplier[c] = 0
                self.steps += 1
                return RUNNING
            self.remove(leaving)

    cdef int first_capped(self, int c, int8_t side, double noise, double* step) noexcept nogil:
        """The member whose multiplier reaches its weight within the step, `count` for c, or -1."""
        cdef int i, member, capped = -1
        cdef double rate, room
        for i in range(self.count + 1):
            member = c if i == self.count else self.members[i]
            rate = side if i == self.count else -side * self.rates[i]
            if member < self.n or (i < self.count and fabs(rate) * self.member_length[i] <= noise):
                continue
            room = self.qp.weight[member - self.n] / fabs(rate) - self.multiplier[member] / rate
            if max(room, 0.0) < step[0]:
                capped, step[0] = i, max(room, 0.0)
        return capped

    cdef int first_to_leave(self, int8_t side, double noise, double* step) noexcept nogil:
        cdef int i, c, leaving = -1
        cdef double rate, room
        step[0] = INFINITY
        for i in range(self.count):
            c = self.members[i]
            rate = side * self.side[c] * self.rates[i]
            if rate * self.member_length[i] > noise and self.lower[c] < self.upper[c]:
                room = max(self.side[c] * self.multiplier[c], 0.0) / rate
                if room < step[0]:
                    leaving, step[0] = i, room
        return leaving

    cdef bint is_implied(
        self, int c, int8_t side, double violation, double spread, bint last_chance
    ) noexcept nogil:
        """Whether a dependent constraint holds wherever the working set does.

        This is read from the limits, which carry none of the rounding of x.
        """
        cdef double limit = self.upper[c] if side > 0 else self.lower[c]
        cdef double excess = -limit, size = fabs(limit), reach = 0
        cdef int i
        for i in range(self.count):
            limit = self.limit_of(self.members[i])
            excess += self.rates[i] * limit
            size += fabs(self.rates[i] * limit)
            reach = max(reach, fabs(limit) / self.member_length[i])
        if side * excess <= 10 * ROUNDING * size + min(ROUNDING * spread * reach, self.harmless(c)):
            return True
        # A large x would make any contradiction between small limits look tolerable.
        return last_chance and (
            side * excess <= PROVABLE * size + ROUNDING * spread * reach
            or violation <= max(self.harmless(c), 0.1 * self.tol * min(self.term_size(c), size))
        )
