"""Incumbents from a node's relaxation: by rounding with propagation, and by dives."""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, ceil, floor, rint
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from boxqp.core._relaxation cimport SOLVED
from boxqp.linalg._arrays cimport allocate
from boxqp.linalg._random cimport uniform
from boxqp.search.tree.integer._branching cimport Branching
from boxqp.search.tree.integer._subproblem cimport Subproblem, is_fractional

cnp.import_array()

cdef enum:  # the rules, which take turns
    ROUNDING
    UPWARDS  # the entry nearest to its ceiling: a switch that is on decides the most
    FEWEST_LOCKS
    GUIDED  # towards the incumbent, or else the nearest whole number
    PSEUDOCOST
    RULES

cdef int STEPS = 500  # for one solve
cdef int BATCHES = 25  # solves in which to round the fractional entries, if they are many
cdef int LARGEST_BATCH = 100
cdef int MOST_VISITS = 10_000_000  # to entries: one long row makes rounding in turn quadratic
cdef int DEEPEST = 1000  # beyond the count of integers, since a range may be infinite


@cython.final
cdef class Diver:
    def __cinit__(self, Subproblem problem not None, Branching branching not None):
        cdef int i, j, k, n = problem.n
        cdef bint positive
        self.problem, self.branching, self.arrays = problem, branching, []
        self.locks = <int*>allocate(self.arrays, 2 * n, cnp.NPY_INT32)
        self.box = <double*>allocate(self.arrays, 5 * n, cnp.NPY_FLOAT64)
        self.before, self.point = self.box + 2 * n, self.box + 4 * n
        for j in range(n):
            for k in range(problem.qp.A.start[j], problem.qp.A.start[j + 1]):
                i, positive = problem.qp.A.row[k], problem.qp.A.value[k] > 0
                self.locks[2 * j + positive] += problem.qp.row_upper[i] < INFINITY
                self.locks[2 * j + 1 - positive] += problem.qp.row_lower[i] > -INFINITY

    cdef int dive(self, const double* x) except -1 nogil:
        """Apply the next rule from x. The box and the relaxation are left as they were."""
        cdef int rule = self.dives % RULES
        cdef double started = self.problem.spent()
        self.dives += 1
        memcpy(self.point, x, self.problem.n * sizeof(double))
        self.problem.domain.store(self.box)
        self.problem.relaxation.checkpoint()
        if rule == ROUNDING:
            self.round_in_turn()
        else:
            self.descend(rule)
        self.problem.domain.load(self.box)
        self.problem.pose()
        self.problem.relaxation.roll_back()
        self.work += self.problem.spent() - started
        return 0

    cdef int round_in_turn(self) except -1 nogil:
        """Round the fractional entries first, each within what the earlier ones have left."""
        cdef int e, j, turn
        cdef int64_t until = self.problem.domain.visited + MOST_VISITS
        cdef double value
        for turn in range(3):
            for e in range(self.problem.integers):
                j = self.problem.whole[e]
                value = self.point[j]
                if self.problem.domain.lower[j] == self.problem.domain.upper[j] or (
                    turn < 2 and not (is_fractional(value) and (turn or value - floor(value) > 0.5))
                ):
                    continue
                if turn < 2 and (self.locks[2 * j] == 0) != (self.locks[2 * j + 1] == 0):
                    value = ceil(value) if self.locks[2 * j] else floor(value)
                value = min(max(rint(value), self.problem.domain.lower[j]),
                            self.problem.domain.upper[j])
                self.problem.domain.narrow(j, value, value)
                if self.problem.domain.visited < until and not self.problem.domain.propagate():
                    return 0
        return self.problem.try_rounded(self.point)

    cdef int descend(self, int rule) except -1 nogil:
        """Round one entry and solve again, or its other way. Of many, round several at once."""
        cdef int j, _depth, batch
        cdef bint up = False, hurries = True
        for _depth in range(self.problem.integers + DEEPEST):
            j = self.pick(rule, &up)
            if j < 0:
                return self.problem.try_rounded(self.point)
            self.problem.deadline.poll()
            self.problem.domain.store(self.before)
            batch = min(self.problem.count_fractional(self.point) // BATCHES, LARGEST_BATCH)
            if hurries and batch > 1:
                self.round_several(rule, batch)
                hurries = self.follow()
                continue
            self.round_entry(j, up)
            if not self.follow():
                self.round_entry(j, not up)
                if not self.follow():
                    return 0
        return 0

    cdef void round_entry(self, int j, bint up) noexcept nogil:
        if up:
            self.problem.domain.narrow(j, ceil(self.point[j]), INFINITY)
        else:
            self.problem.domain.narrow(j, -INFINITY, floor(self.point[j]))

    cdef void round_several(self, int rule, int count) noexcept nogil:
        cdef int j, _turn
        cdef bint up = False
        for _turn in range(count):
            j = self.pick(rule, &up)
            if j >= 0:
                self.round_entry(j, up)

    cdef int follow(self) except -1 nogil:
        """Move to the narrowed box's minimum, or else take the last narrowing back."""
        if self.problem.evaluate(STEPS) < self.problem.cutoff and self.problem.outcome == SOLVED:
            memcpy(self.point, self.problem.relaxation.x, self.problem.n * sizeof(double))
            return True
        self.problem.domain.load(self.before)
        return False

    cdef int pick(self, int rule, bint* up) noexcept nogil:
        """The fractional entry whose rounding costs least by the rule, or -1."""
        cdef int e, j, chosen = -1
        cdef double part, down_cost, up_cost, cost, least = INFINITY
        for e in range(self.problem.integers):
            j = self.problem.whole[e]
            if not (is_fractional(self.point[j]) and
                    self.problem.domain.lower[j] < self.point[j] < self.problem.domain.upper[j]):
                continue
            part = self.point[j] - floor(self.point[j])
            down_cost, up_cost = part, 1 - part
            if rule == UPWARDS:
                down_cost = INFINITY
            elif rule == FEWEST_LOCKS:
                down_cost, up_cost = down_cost + self.locks[2 * j], up_cost + self.locks[2 * j + 1]
            elif rule == GUIDED and self.problem.has_best:
                cost = self.problem.best[j] - self.point[j]
                down_cost, up_cost = INFINITY if cost > 0 else -cost, cost if cost > 0 else INFINITY
            elif rule == PSEUDOCOST:
                cost = (part * self.branching.expected(j, 0) + 1e-9) / (
                    (1 - part) * self.branching.expected(j, 1) + 1e-9)
                down_cost, up_cost = cost, 1 / cost
            cost = min(down_cost, up_cost) * (1 + 0.1 * uniform(&self.seed))
            if cost < least:
                chosen, least, up[0] = j, cost, up_cost < down_cost
        return chosen
