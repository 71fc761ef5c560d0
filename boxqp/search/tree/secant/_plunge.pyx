"""Depth-first search on the ranges of the concave terms, with a warm convex solve at each node."""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from boxqp._qp cimport QP
from boxqp.core._relaxation cimport CUT_OFF, INFEASIBLE, SOLVED, Relaxation
from boxqp.linalg._arrays cimport allocate, doubles
from boxqp.linalg._deadline cimport Deadline
from boxqp.verify.nodes._secant cimport SecantBound

import numpy as np

cnp.import_array()

cdef enum:
    DEEPEST = 48  # below this, nodes go back to the frontier
    MOST_SOLVES = 3  # of one node, while its ranges shrink

cdef double CENTRING = 0.2  # of the way from the relaxation's point to the middle of the range
cdef double EXACT = 1e-3  # of what a node lacks: secants that are this near cannot close it


cdef class Plunge:
    """Attributes:
        nodes, steps: The nodes of the last call, and its solves and their iterations together.
        closed: The least bound of the nodes that it closed.
    """

    cdef readonly int64_t nodes, steps
    cdef readonly double closed
    cdef Relaxation relaxation
    cdef SecantBound judge
    cdef QP qp
    cdef Deadline deadline
    cdef object offer, left_open
    cdef list arrays
    cdef int terms
    cdef int64_t most_nodes, most_steps
    cdef double objective, cutoff
    cdef double* ranges  # low and high at each depth
    cdef double* stated  # as the relaxation has them

    def __init__(self, Relaxation relaxation not None, SecantBound judge not None):
        self.relaxation, self.judge, self.qp, self.terms = relaxation, judge, judge.qp, judge.terms
        self.arrays = []
        cdef int room = 2 * self.terms * (DEEPEST + 2)
        self.stated = <double*>allocate(self.arrays, room, cnp.NPY_FLOAT64)
        self.ranges = self.stated + 2 * self.terms
        for k in range(self.terms):
            self.stated[k] = INFINITY

    def explore(self, double bound, low, high, levels, offer, int64_t most_nodes,
                int64_t most_steps, Deadline deadline not None):
        """Returns the bound and the ranges of each node that is left open.

        `levels` are the incumbent's objective and the cutoff. `offer` takes a lower x, and returns
        them anew.
        """
        self.objective, self.cutoff = levels
        self.offer, self.deadline, self.left_open = offer, deadline, []
        self.most_nodes, self.most_steps = most_nodes, most_steps
        self.nodes, self.steps, self.closed = 0, 0, INFINITY
        memcpy(self.ranges, doubles(low, self.terms), self.terms * sizeof(double))
        memcpy(self.ranges + self.terms, doubles(high, self.terms), self.terms * sizeof(double))
        try:
            with nogil:
                self.visit(0, bound)
        finally:
            self.offer = None
        return self.left_open

    cdef int visit(self, int depth, double bound) except -1 nogil:
        cdef int k, side, outcome = SOLVED, count = self.terms
        cdef double* low = self.ranges + 2 * count * depth
        cdef double* high = low + count
        cdef double own, at, error
        if depth == DEEPEST or self.nodes >= self.most_nodes or self.steps >= self.most_steps:
            return self.leave_open(bound, low)
        self.nodes += 1
        for _ in range(MOST_SOLVES):
            outcome = self.solve(low, high, self.cutoff)
            if outcome == INFEASIBLE and self.judge.is_empty(self.relaxation.y, low, high):
                return 0
            own = self.judge.bound(self.relaxation.x, self.relaxation.y, low, high)
            if outcome == CUT_OFF and own < self.cutoff:
                outcome = self.solve(low, high, INFINITY)
                own = self.judge.bound(self.relaxation.x, self.relaxation.y, low, high)
            bound = max(bound, own)
            k = self.worst_term(low, high, &error, outcome == SOLVED)
            if outcome == SOLVED and own + error < self.objective and own < self.cutoff:
                self.propose()
            if bound >= self.cutoff:
                self.closed = min(self.closed, bound)
                return 0
            if self.cutoff == INFINITY or own == -INFINITY:
                break
            self.closed = min(self.closed, self.cutoff)
            if not self.judge.narrow(self.cutoff - own, low, high):
                break
        if k >= 0:
            at = self.relaxation.x[self.judge.place[k]] if outcome == SOLVED else low[k]
            if not low[k] < at < high[k]:
                at = (low[k] + high[k]) / 2
            at += CENTRING * ((low[k] + high[k]) / 2 - at)
        if k < 0 or not low[k] < at < high[k] or error < EXACT * (self.objective - self.cutoff):
            self.closed = min(self.closed, bound)  # rounding keeps the node from closing
            return 0
        side = at - low[k] < high[k] - at  # the shorter part first
        for _ in range(2):
            memcpy(high + count, low, 2 * count * sizeof(double))
            high[count + side * count + k] = at
            self.visit(depth + 1, bound)
            side = 1 - side
        return 0

    cdef int solve(self, const double* low, const double* high, double cutoff) except -1 nogil:
        cdef int j, k, outcome, count = self.terms
        cdef double half
        cdef int64_t before = self.relaxation.iterations
        for k in range(count):
            j, half = self.judge.place[k], self.judge.bend[k] / 2
            cutoff -= half * low[k] * high[k]
            if low[k] != self.stated[k] or high[k] != self.stated[count + k]:
                self.stated[k], self.stated[count + k] = low[k], high[k]
                self.relaxation.set_bound(j, low[k], high[k])
                self.relaxation.set_cost(j, self.qp.cost[j] - half * (low[k] + high[k]))
        self.deadline.poll()
        outcome = self.relaxation.solve(cutoff, 1000 + 20 * (self.qp.n + self.qp.m), self.deadline)
        self.steps += 4 + self.relaxation.iterations - before
        return outcome

    cdef int worst_term(
        self, const double* low, const double* high, double* total, bint at_point
    ) noexcept nogil:
        """The term whose secant errs most, at the relaxation's point or else anywhere."""
        cdef int k, worst = -1
        cdef double t, error, largest = 0
        total[0] = 0
        for k in range(self.terms):
            t = self.relaxation.x[self.judge.place[k]] if at_point else (low[k] + high[k]) / 2
            error = self.judge.bend[k] * fabs((t - low[k]) * (high[k] - t)) / 2
            total[0] += error
            if error > largest:
                worst, largest = k, error
        return worst

    cdef int propose(self) except -1 with gil:
        self.objective, self.cutoff = self.offer(self.relaxation.answer()[0])
        return 0

    cdef int leave_open(self, double bound, const double* ranges) except -1 with gil:
        both = np.empty((2, self.terms))
        memcpy(doubles(both, 0), ranges, 2 * self.terms * sizeof(double))
        self.left_open.append((bound, both[0], both[1]))
        return 0
