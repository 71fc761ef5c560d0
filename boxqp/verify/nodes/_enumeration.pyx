"""Depth-first search over the vertices of a box, at a few operations for each free variable.

Each free variable has a cost given those that are set, and the sums of its negative and positive
weights with the other free ones. They fix it if its gradient keeps one sign. Charging half of each
negative weight to either end gives the bound.
"""

cimport numpy as cnp
from libc.math cimport INFINITY
from libc.stdint cimport int64_t

from boxqp.linalg._arrays cimport allocate, doubles
from boxqp.linalg._deadline cimport Deadline

import numpy as np

cnp.import_array()

cdef struct Variable:
    int index
    double cost, negative, positive


cdef class Enumeration:
    """Attributes:
        nodes, operations: What the last call took.
        closed: The least bound of the nodes that it closed.
    """

    cdef readonly int64_t nodes
    cdef readonly double operations, closed
    cdef int n
    cdef int64_t most_nodes
    cdef double cutoff, margin, most_operations
    cdef object problem, weights, offer, left_open, z
    cdef list arrays
    cdef Deadline deadline
    cdef const double* W
    cdef double* chosen
    cdef Variable* stack  # the free variables at each depth, one list after another

    def __init__(self, problem):
        cdef int n = len(problem.costs)
        self.n, self.problem, self.margin, self.arrays = n, problem, problem.margin, []
        self.weights, self.z = np.zeros((n, n)), np.zeros(n)
        self.weights[problem.first, problem.second] = problem.weights
        self.weights[problem.second, problem.first] = problem.weights
        self.W, self.chosen = doubles(self.weights, 0), doubles(self.z, 0)
        cdef int64_t room = n * (n + 3) // 2 * sizeof(Variable)
        self.stack = <Variable*>allocate(self.arrays, room, cnp.NPY_INT8)

    def __reduce__(self):
        return Enumeration, (self.problem,)

    def examine(self, low, high, double cutoff, offer, int64_t most_nodes, double most_operations,
                Deadline deadline not None):
        """Search low <= z <= high, and return the bound and the limits of each node left open.

        `offer` is given each z below the cutoff, and returns the new cutoff.
        """
        cdef int j, count = 0
        self.offer, self.deadline, self.left_open = offer, deadline, []
        self.cutoff, self.most_nodes, self.most_operations = cutoff, most_nodes, most_operations
        self.nodes, self.operations, self.closed = 0, 4.0 * self.n * self.n, INFINITY
        self.most_operations += self.operations
        self.z[:], pull, free = low, self.weights @ low, high - low
        costs = self.problem.costs + pull
        negative, positive = np.minimum(self.weights, 0) @ free, np.maximum(self.weights, 0) @ free
        for j in np.flatnonzero(free):
            self.stack[count] = Variable(j, costs[j], negative[j], positive[j])
            count += 1
        cdef double value = self.problem.constant + low @ (costs - pull / 2)
        try:
            with nogil:
                self.visit(self.stack, count, value)
        finally:
            self.offer = None
        return self.left_open

    cdef int visit(self, Variable* free, int count, double value) except -1 nogil:
        """Each pass is a node. It goes down with a variable at 1, and on with it at 0."""
        cdef int k, pick
        cdef double bound, share, least
        while True:
            k = 0
            while k < count:
                if free[k].cost + free[k].negative >= 0:
                    count = self.settle(free, count, k, 0, free)
                elif free[k].cost + free[k].positive <= 0:
                    value += free[k].cost
                    count, k = self.settle(free, count, k, 1, free), 0
                else:
                    k += 1
            bound, pick, least = value - self.margin, 0, INFINITY
            for k in range(count):
                share = free[k].cost + free[k].negative / 2
                bound += min(share, 0)
                if share < least:
                    pick, least = k, share
            self.operations += 10 + 2 * count
            if count == 0 and bound < self.cutoff:
                self.propose()
            if self.nodes >= self.most_nodes or self.operations >= self.most_operations:
                if count and bound < self.cutoff and self.nodes:
                    return self.leave_open(free, count, bound)
            self.nodes += self.nodes < self.most_nodes
            if count == 0 or bound >= self.cutoff:
                self.closed = min(self.closed, bound)
                return 0
            if self.nodes % 256 == 0:
                self.deadline.poll()
            self.visit(free + count, self.settle(free, count, pick, 1, free + count),
                       value + free[pick].cost)
            count = self.settle(free, count, pick, 0, free)

    cdef int settle(self, Variable* free, int count, int k, int value,
                    Variable* out) noexcept nogil:
        """Set the k-th variable, and list the others in `out`, which may be the same list."""
        cdef const double* weights = self.W + <int64_t>free[k].index * self.n
        cdef int i, kept = 0
        cdef double weight, below
        cdef Variable other
        self.chosen[free[k].index] = value
        if value == 0 and free[k].negative == 0:  # the others' sums then stay valid, if loose
            free[k] = free[count - 1]
            self.operations += 2
            return count - 1
        self.operations += 3 * count
        for i in range(count):
            if i != k:
                other = free[i]
                weight = weights[other.index]
                below = min(weight, 0)
                other.cost += value * weight
                other.negative -= below
                other.positive -= weight - below
                out[kept] = other
                kept += 1
        return kept

    cdef int propose(self) except -1 with gil:
        self.cutoff = self.offer(self.z)
        return 0

    cdef int leave_open(self, const Variable* free, int count, double bound) except -1 with gil:
        low, high = self.z.copy(), self.z.copy()
        for k in range(count):
            low[free[k].index], high[free[k].index] = 0, 1
        self.left_open.append((bound, low, high))
        return 0
