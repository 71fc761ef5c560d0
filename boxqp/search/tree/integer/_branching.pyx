"""Where to split a node: by pseudocosts, and by strong branching until they are reliable."""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, fabs, floor, rint

from boxqp.core._relaxation cimport CUT_OFF, OUT_OF_STEPS, SOLVED
from boxqp.linalg._arrays cimport allocate, doubles
from boxqp.search.tree.integer._subproblem cimport Subproblem, is_fractional

cnp.import_array()

cdef int RELIABLE = 2  # observations of each side
cdef int LOOKAHEAD = 4  # trials in a row that find nothing better
cdef int TRIAL_STEPS = 40
cdef double TRIAL_SHARE = 0.4  # of all work
cdef double FREE_TRIALS = 100  # solves, which are granted before any other work has been done
cdef double NARROWEST = 1.0 / 1024  # of a continuous range; the referee takes over from there


cdef inline void split_at(Split* split, int j, double value) noexcept nogil:
    split.variable, split.end[0], split.end[1] = j, floor(value), floor(value) + 1
    split.distance[0], split.distance[1] = value - split.end[0], split.end[1] - value
    split.bound[0] = split.bound[1] = -INFINITY
    split.first = split.distance[0] > 0.3


cdef inline double merit(double down, double up, double least) noexcept nogil:
    return max(down, least) * max(up, least)


@cython.final
cdef class Branching:
    """`gains` holds the pseudocosts, 4 (n + 1) numbers, and is kept up to date in place."""

    def __cinit__(self, Subproblem problem not None, gains):
        cdef int n = problem.n
        self.problem, self.gains, self.arrays = problem, doubles(gains, 4 * n + 4), [gains]
        self.box = <double*>allocate(self.arrays, 3 * n, cnp.NPY_FLOAT64)
        self.score = self.box + 2 * n
        self.candidate = <int*>allocate(self.arrays, n, cnp.NPY_INT32)

    cdef void learn(self, int j, int side, double distance, double gain) noexcept nogil:
        cdef double* own = self.gains + 4 * j + 2 * side
        cdef double* common = self.gains + 4 * self.problem.n + 2 * side
        if distance > 0 and fabs(gain) < INFINITY:
            gain = max(gain, 0.0) / max(distance, 1e-3)
            own[0], own[1] = own[0] + gain, own[1] + 1
            common[0], common[1] = common[0] + gain, common[1] + 1

    cdef double expected(self, int j, int side) noexcept nogil:
        """The gain for a unit of distance."""
        cdef const double* entry = self.gains + 4 * j + 2 * side
        if not entry[1]:
            entry = self.gains + 4 * self.problem.n + 2 * side
        return entry[0] / entry[1] if entry[1] else 1

    cdef int choose(self, const double* x, double value, Split* split) except -1 nogil:
        """Split at a fractional entry of x, where the relaxation has this value."""
        cdef int e, j, top, count = 0, idle = 0, decision
        cdef double part, score, best = -1, before
        cdef double least = 1e-4 * (self.expected(self.problem.n, 0)
                                    + self.expected(self.problem.n, 1)) + 1e-12
        cdef double[2] gain
        cdef Split trial
        cdef bint kept = False
        cdef bint tries = self.trial_work < (TRIAL_SHARE * self.problem.spent()
                                             + FREE_TRIALS * self.problem.solve_work)
        for e in range(self.problem.integers):
            j = self.problem.whole[e]
            if not (is_fractional(x[j])
                    and self.problem.domain.lower[j] < x[j] < self.problem.domain.upper[j]):
                continue
            part = x[j] - floor(x[j])
            score = merit(part * self.expected(j, 0), (1 - part) * self.expected(j, 1), least)
            if tries and min(self.gains[4 * j + 1], self.gains[4 * j + 3]) < RELIABLE:
                self.candidate[count], self.score[count] = j, score
                count += 1
            elif score > best:
                best = score
                split_at(split, j, x[j])
        if best < 0 and not count:
            return self.choose_whole(x, True, split)
        while count and idle < LOOKAHEAD:
            top = 0
            for e in range(count):
                top = e if self.score[e] > self.score[top] else top
            j, count = self.candidate[top], count - 1
            self.candidate[top], self.score[top] = self.candidate[count], self.score[count]
            if not kept:
                self.problem.relaxation.checkpoint()
                self.problem.domain.store(self.box)
                kept = True
            split_at(&trial, j, x[j])
            before = self.problem.spent()
            decision = self.try_sides(&trial, value, gain)
            self.trial_work += self.problem.spent() - before
            if decision != SPLIT:
                return decision
            score, idle = merit(gain[0], gain[1], least), idle + 1
            if score > best:
                best, split[0], idle = score, trial, 0
        return SPLIT

    cdef int try_sides(self, Split* split, double value, double* gain) except -1 nogil:
        cdef int side, outcome
        for side in range(2):
            self.take_side(split, side)
            split.bound[side] = self.problem.evaluate(TRIAL_STEPS)
            outcome, gain[side] = self.problem.outcome, 0
            if outcome == SOLVED or outcome == CUT_OFF or outcome == OUT_OF_STEPS:
                gain[side] = self.problem.estimate - value
                self.learn(split.variable, side, split.distance[side], gain[side])
            if (outcome == SOLVED and split.bound[side] < self.problem.cutoff
                    and not self.problem.count_fractional(self.problem.relaxation.x)):
                self.problem.try_rounded(self.problem.relaxation.x)
            self.problem.domain.load(self.box)
            self.problem.pose()
            self.problem.relaxation.roll_back()
            if self.problem.closes(split.bound[side]):
                if side and self.problem.closes(split.bound[0]):
                    return CLOSED
                self.take_side(split, 1 - side)
                return NARROWED
        split.distance[0] = split.distance[1] = 0
        return SPLIT

    cdef int choose_whole(self, const double* x, bint solved, Split* split) noexcept nogil:
        """Split a node whose point is whole, or that has none: at a secant, or at any integer."""
        cdef int e, j, chosen = -1
        cdef const double* lower = self.problem.domain.lower
        cdef const double* upper = self.problem.domain.upper
        cdef double error, value, width, worst = 0
        for j in range(self.problem.n if solved and self.problem.has_secants else 0):
            error = self.problem.secant_error(j, x[j])
            width = NARROWEST * (self.problem.qp.upper[j] - self.problem.qp.lower[j])
            if error > worst and (self.problem.domain.integer[j] or upper[j] - lower[j] > width):
                chosen, worst = j, error
        if chosen < 0:
            worst = -1
            for e in range(self.problem.integers):
                j = self.problem.whole[e]
                error = fabs(x[j] - rint(x[j])) if solved else 0
                # A finite range first, since an infinite one is never used up.
                error += 1e-30 * (upper[j] - lower[j] < INFINITY)
                if lower[j] < upper[j] and error > worst:
                    chosen, worst = j, error
        if chosen < 0:
            return NOTHING_LEFT
        j, width = chosen, upper[chosen] - lower[chosen]
        value = x[j] if solved else lower[j] + width / 2 if width < INFINITY else 0
        if self.problem.shift[j] > 0:
            value = min(max(value, lower[j] + width / 4), upper[j] - width / 4)
        if self.problem.domain.integer[j]:
            split_at(split, j, min(max(value, lower[j]), upper[j] - 0.5))
        else:
            split_at(split, j, value)
            split.end[0] = split.end[1] = value
        split.distance[0] = split.distance[1] = 0
        return SPLIT

    cdef void take_side(self, const Split* split, int side) noexcept nogil:
        if side:
            self.problem.domain.narrow(split.variable, split.end[1], INFINITY)
        else:
            self.problem.domain.narrow(split.variable, -INFINITY, split.end[0])
