"""Work through a subtree without the interpreter.

A node's first child is solved at once and the other waits in a small pool. After a leaf comes the
newest node whose bound is not far above the pool's least, as its start is the nearest.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY
from libc.stdint cimport INT64_MAX, int8_t, int64_t
from libc.string cimport memcpy, memmove

from boxqp.core._relaxation cimport CUT_OFF, SOLVED
from boxqp.linalg._arrays cimport allocate, doubles, empty, sides as side_data
from boxqp.search.tree.integer._branching cimport (
    CLOSED,
    NARROWED,
    NOTHING_LEFT,
    SPLIT,
    Branching,
    Split,
)
from boxqp.search.tree.integer._diving cimport Diver
from boxqp.search.tree.integer._subproblem cimport Subproblem

from boxqp.linalg._deadline import OutOfTime

cnp.import_array()

cdef Py_ssize_t POOL_BYTES = 2**24
cdef int LARGEST_POOL = 200
cdef double PLUNGE = 0.5  # of the gap, above the least bound
cdef double DIVING_SHARE = 0.05  # of all work, and four times that without an incumbent


cdef struct Open:
    double bound
    double value  # of the parent's relaxation
    int depth
    int side  # of `split`, which is yet to be applied to the box; -1 for none
    Split split
    double* box
    int8_t* sides


@cython.final
cdef class Subtree:
    cdef Subproblem problem
    cdef Branching branching
    cdef Diver diver
    cdef Open* pool
    cdef Open node
    cdef int count, room, width
    cdef int64_t nodes
    cdef double* point
    cdef list arrays

    def __cinit__(self, Subproblem problem not None, gains):
        cdef int k, n = problem.n
        self.problem, self.branching, self.arrays = problem, Branching(problem, gains), []
        self.diver = Diver(problem, self.branching)
        self.width = n + problem.rows.count
        self.room = max(4, min(LARGEST_POOL, POOL_BYTES // (16 * <Py_ssize_t>n + self.width)))
        self.point = <double*>allocate(self.arrays, n, cnp.NPY_FLOAT64)
        self.pool = <Open*>allocate(self.arrays, self.room * sizeof(Open) // 8, cnp.NPY_FLOAT64)
        boxes = empty(2 * <Py_ssize_t>n * self.room, cnp.NPY_FLOAT64)
        starts = empty(<Py_ssize_t>self.width * self.room, cnp.NPY_INT8)
        self.arrays += [boxes, starts]
        for k in range(self.room):
            self.pool[k].box = doubles(boxes, 0) + 2 * <Py_ssize_t>n * k
            self.pool[k].sides = side_data(starts, 0) + <Py_ssize_t>self.width * k

    def explore(self, double bound, lb, ub, int depth, warm, int64_t most_nodes, double work):
        """Returns the open nodes' (bound, lb, ub, depth, warm), `closed` and the count of nodes.

        When time runs out, the node in hand is among the open ones.
        """
        cdef int n = self.problem.n
        memcpy(self.problem.domain.lower, doubles(lb, n), n * sizeof(double))
        memcpy(self.problem.domain.upper, doubles(ub, n), n * sizeof(double))
        self.problem.domain.wake_all()
        if warm is not None:
            self.problem.relaxation.restore(side_data(warm, self.width), self.width - n)
        self.problem.closed, self.count, self.nodes = INFINITY, 0, 0
        self.node.bound, self.node.depth, self.node.side = bound, depth, -1
        try:
            with nogil:
                self.run(most_nodes, self.problem.spent() + work)
        except OutOfTime:
            self.problem.domain.propagate()  # to empty its queue
            self.problem.domain.load(self.pool[self.count].box)
            self.node.side = -1
            self.push()
        return [self.export(k) for k in range(self.count)], self.problem.closed, self.nodes

    def dive_for_incumbent(self):
        """Round the last solve's point, and dive from it if there is still no incumbent."""
        if self.problem.outcome != SOLVED:
            return
        memcpy(self.point, self.problem.relaxation.x, self.problem.n * sizeof(double))
        with nogil:
            self.diver.dive(self.point)
            if not self.problem.has_best:
                self.diver.dive(self.point)

    cdef tuple export(self, int k):
        cdef int n = self.problem.n
        cdef Open* node = &self.pool[k]
        box, sides = empty(2 * n, cnp.NPY_FLOAT64), empty(self.width, cnp.NPY_INT8)
        memcpy(doubles(box, 0), node.box, 2 * n * sizeof(double))
        memcpy(side_data(sides, 0), node.sides, self.width)
        if node.side >= 0:
            doubles(box, 0)[node.split.variable + n * (1 - node.side)] = node.split.end[node.side]
        return node.bound, box[:n], box[n:], node.depth, sides

    cdef int run(self, int64_t most_nodes, double until) except -1 nogil:
        cdef bint has_child, goes_on
        cdef int failures = self.problem.failures  # after another, the caller may change method
        while True:
            if self.node.side >= 0:
                self.branching.take_side(&self.node.split, self.node.side)
            self.problem.domain.store(self.pool[self.count].box)  # in case time runs out
            if self.nodes % 8 == 0:
                self.problem.deadline.poll()
            has_child = self.visit()
            self.nodes += 1
            goes_on = (self.nodes < most_nodes and self.problem.spent() < until
                       and self.count + 3 <= self.room and self.problem.failures == failures)
            if has_child:
                self.branch()
                if goes_on and self.node.bound <= self.threshold():
                    continue
                self.push()
            if not (goes_on and self.pop()):
                return 0

    cdef int visit(self) except -1 nogil:
        """Bound the node in hand. Returns whether it stays open, with its `split` chosen."""
        cdef Open* node = &self.node
        cdef int decision = NARROWED
        cdef double bound
        cdef bint solved
        while decision == NARROWED:
            bound = self.problem.evaluate(INT64_MAX)
            solved = self.problem.outcome == SOLVED
            if node.side >= 0 and (solved or self.problem.outcome == CUT_OFF):
                self.branching.learn(node.split.variable, node.side, node.split.distance[node.side],
                                     self.problem.estimate - node.value)
            node.bound, node.value, node.side = max(node.bound, bound), self.problem.estimate, -1
            if self.problem.closes(node.bound):
                return False
            if not solved:
                decision = self.branching.choose_whole(self.point, False, &node.split)
                break
            memcpy(self.point, self.problem.relaxation.x, self.problem.n * sizeof(double))
            if self.problem.fix_by_slopes(bound) and not self.problem.domain.propagate():
                return False
            decision = self.decide()
        if decision == NOTHING_LEFT:
            self.problem.closed = min(self.problem.closed, max(node.bound, self.problem.settle()))
        if decision == SPLIT and solved and self.is_hopeless(bound):
            self.problem.closed = min(self.problem.closed, node.bound)
            return False
        return decision == SPLIT

    cdef bint is_hopeless(self, double bound) noexcept nogil:
        """Whether the node seems done with but has no bound, and splits would never use it up."""
        cdef int j = self.node.split.variable
        return (bound == -INFINITY and self.node.value >= self.problem.cutoff
                and self.problem.domain.upper[j] - self.problem.domain.lower[j] == INFINITY)

    cdef int decide(self) except -1 nogil:
        cdef int e, j
        cdef double share = DIVING_SHARE if self.problem.has_best else 4 * DIVING_SHARE
        for e in range(self.problem.integers):
            j = self.problem.whole[e]
            if not (self.problem.domain.lower[j] - 1e-4 <= self.point[j]
                    <= self.problem.domain.upper[j] + 1e-4):
                if self.problem.posed[j] != self.problem.domain.lower[j] or (
                    self.problem.posed[self.problem.n + j] != self.problem.domain.upper[j]
                ):
                    return NARROWED
        if not self.problem.count_fractional(self.point):
            self.problem.try_rounded(self.point)
            if self.problem.closes(self.node.bound):
                return CLOSED
            return self.branching.choose_whole(self.point, True, &self.node.split)
        while self.diver.work <= share * self.problem.spent():
            self.diver.dive(self.point)
            self.diver.work += self.problem.step_work
            if self.problem.closes(self.node.bound):
                return CLOSED
        return self.branching.choose(self.point, self.node.value, &self.node.split)

    cdef void branch(self) noexcept nogil:
        """Put the second child in the pool, and take the first in hand."""
        cdef Open* node = &self.node
        cdef double bound = node.bound
        node.depth += 1
        node.side = 1 - node.split.first
        node.bound = max(bound, node.split.bound[node.side])
        self.push()
        node.side = node.split.first
        node.bound = max(bound, node.split.bound[node.side])

    cdef void push(self) noexcept nogil:
        cdef Open* slot = &self.pool[self.count]
        self.node.box, self.node.sides = slot.box, slot.sides
        slot[0] = self.node
        self.problem.domain.store(slot.box)
        self.problem.relaxation.save(slot.sides)
        self.count += 1

    cdef double threshold(self) noexcept nogil:
        """The highest bound that is worth a visit for the sake of a warm start."""
        cdef int k
        cdef double least = INFINITY
        for k in range(self.count):
            least = min(least, self.pool[k].bound)
        if not -INFINITY < least < self.problem.cutoff < INFINITY:
            return INFINITY
        return least + PLUNGE * (self.problem.cutoff - least)

    cdef bint pop(self) noexcept nogil:
        cdef int k = self.count - 1
        cdef double threshold = self.threshold()
        while k >= 0:
            if self.pool[k].bound <= threshold or self.pool[k].bound >= self.problem.cutoff:
                self.node = self.pool[k]
                self.count -= 1
                memmove(&self.pool[k], &self.pool[k + 1], (self.count - k) * sizeof(Open))
                self.pool[self.count] = self.node
                if not self.problem.closes(self.node.bound):
                    self.problem.domain.load(self.node.box)
                    self.problem.relaxation.restore(self.node.sides, self.width - self.problem.n)
                    return True
            k -= 1
        return False
