"""Go through the supports that a minimum over a simplex could have, by the rules of `simplex.py`.

A support grows one vertex at a time. With the first as origin the objective is value + 2g'w + w'Hw,
and each later one adds a column to the Cholesky factor of H. Every candidate keeps its row of that
factor, with the pivot and the slope that it would have if it came next.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy, memset

from boxqp.linalg._arrays cimport allocate, doubles, flags
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._loops cimport inner
from boxqp.linalg._bits cimport count_bits, lowest_bit

import numpy as np

cnp.import_array()


cdef class Supports:
    """Attributes:
        nodes, operations: What the last call took.
        closed: No support that it has passed over gives less.
    """

    cdef readonly int64_t nodes
    cdef readonly double operations, closed
    cdef int n, words
    cdef int64_t most_nodes
    cdef double cutoff, floor, flat, margin, most_operations
    cdef object simplex, offer, left_open
    cdef list arrays
    cdef Deadline deadline
    cdef const double* Q
    cdef int* support
    cdef uint64_t* compatible
    cdef uint64_t* cheap  # the pairs whose entry is below the cutoff
    cdef uint64_t* sets  # for each depth: candidates, those to branch on, and those linked cheaply
    cdef uint64_t* spare
    cdef int* order
    cdef double* weight
    cdef double* factor
    cdef double* pivot
    cdef double* slope
    cdef double* shares

    def __init__(self, simplex):
        cdef int i, j, n = len(simplex.Q), words = (n + 63) // 64
        cdef const uint8_t* pairs = flags(simplex.compatible, n * n)
        self.n, self.words, self.simplex, self.arrays = n, words, simplex, []
        self.Q, self.floor = doubles(simplex.Q, n * n), simplex.floor
        self.flat, self.margin = simplex.flat, simplex.margin
        self.compatible = <uint64_t*>allocate(self.arrays, (5 * n + 8) * words, cnp.NPY_UINT64)
        self.cheap, self.spare = self.compatible + n * words, self.compatible + 2 * n * words
        self.sets = self.spare + 2 * words
        self.support = <int*>allocate(self.arrays, n * (n + 2), cnp.NPY_INT32)
        self.order = self.support + n
        self.factor = <double*>allocate(self.arrays, n * (3 * n + 4), cnp.NPY_FLOAT64)
        self.pivot, self.slope = self.factor + n * n, self.factor + n * (2 * n + 1)
        self.weight, self.shares = self.factor + n * (3 * n + 2), self.factor + n * (3 * n + 3)
        self.cutoff = -INFINITY
        for i in range(n):
            self.weight[i] = 1 / (self.Q[i * n + i] - self.floor)
            for j in range(n):
                self.compatible[i * words + j // 64] |= <uint64_t>pairs[i * n + j] << j % 64

    def __reduce__(self):
        return Supports, (self.simplex,)

    def examine(self, held, allowed, double cutoff, offer, int64_t most_nodes,
                double most_operations, Deadline deadline not None):
        """Search the supports that contain `held` and lie within `allowed`; return those left open.

        `offer` is given the weights of each point below the cutoff, and returns the new cutoff.
        """
        cdef int j, depth = 0
        cdef double value = INFINITY, room = 0
        self.offer, self.deadline, self.left_open = offer, deadline, []
        self.most_nodes, self.most_operations = most_nodes, most_operations
        self.nodes, self.operations, self.closed = 0, 0, INFINITY
        self.set_cutoff(cutoff)
        memset(self.sets, 0, 3 * self.words * sizeof(uint64_t))
        for j in np.flatnonzero(allowed):
            self.sets[j // 64] |= <uint64_t>1 << j % 64
        try:
            for j in np.flatnonzero(held):
                if not self.sets[3 * depth * self.words + j // 64] >> j % 64 & 1:
                    return []
                value, room = self.add(depth, j, value), room + self.weight[j]
                depth += 1
            with nogil:
                self.visit(depth, value, room)
        finally:
            self.offer = None
        self.closed = min(self.closed, self.cutoff - self.margin)
        return self.left_open

    cdef void set_cutoff(self, double cutoff) noexcept nogil:
        cdef int i, j, n = self.n
        cutoff += 2 * self.margin
        if cutoff != self.cutoff:
            self.cutoff = cutoff
            memset(self.cheap, 0, n * self.words * sizeof(uint64_t))
            for i in range(n):
                for j in range(n):
                    if self.Q[i * n + j] < cutoff:
                        self.cheap[i * self.words + j // 64] |= <uint64_t>1 << j % 64

    cdef int visit(self, int depth, double value, double room) except -1 nogil:
        """`value` is the least on the support's plane, and `room` the sum of its weights."""
        cdef uint64_t* candidates = self.sets + 3 * depth * self.words
        cdef int* order = self.order + depth * self.n
        cdef int k, j
        self.nodes += 1
        if self.nodes % 64 == 0:
            self.deadline.poll()
        if value < self.cutoff:
            self.try_point(depth, value)
        for k in range(self.choose(depth, room, order) - 1, -1, -1):
            j = order[k]
            if self.nodes < self.most_nodes and self.operations < self.most_operations:
                self.visit(depth + 1, self.add(depth, j, value), room + self.weight[j])
            else:
                self.leave_open(depth, j)
            candidates[j // 64] &= ~(<uint64_t>1 << j % 64)
        return 0

    cdef int choose(self, int depth, double room, int* order) noexcept nogil:
        """List candidates of which every larger support below the cutoff has one."""
        cdef int w, v, j, count = 0, linked = 0, words = self.words
        cdef uint64_t* candidates = self.sets + 3 * depth * words
        cdef uint64_t* links = candidates + 2 * words
        cdef uint64_t* uncoloured = self.spare
        cdef uint64_t* fitting = self.spare + words
        cdef uint64_t bits
        cdef double heaviest
        cdef int first
        cdef bint more = self.cutoff > self.floor
        room = 1 / (self.cutoff - self.floor) - room
        memcpy(uncoloured, candidates, words * sizeof(uint64_t))
        while more:
            memcpy(fitting, uncoloured, words * sizeof(uint64_t))
            first, heaviest, more = count, 0, False
            for w in range(words):
                while fitting[w]:
                    j = 64 * w + lowest_bit(fitting[w])
                    uncoloured[w] &= ~(<uint64_t>1 << j % 64)
                    fitting[w] &= fitting[w] - 1
                    for v in range(w, words):
                        fitting[v] &= ~self.compatible[j * words + v]
                    order[count], heaviest, more = j, max(heaviest, self.weight[j]), True
                    count += 1
            self.operations += 8 + (count - first) * (4 + words)
            room -= heaviest
            if room > 0:
                count = first
        for w in range(words):
            linked += count_bits(candidates[w] & links[w])
        if depth and linked < count:
            count = 0
            for w in range(words):
                bits = candidates[w] & links[w]
                while bits:
                    order[count], bits = 64 * w + lowest_bit(bits), bits & (bits - 1)
                    count += 1
        return count

    cdef double add(self, int depth, int new, double value) noexcept nogil:
        """Put a candidate into the support, set up the next depth, and return the new value."""
        cdef int w, j, n = self.n, words = self.words
        cdef uint64_t* here = self.sets + 3 * depth * words
        cdef uint64_t* below = here + 3 * words
        cdef uint64_t bits
        cdef double* pivot = self.pivot + depth * n
        cdef double* slope = self.slope + depth * n
        self.support[depth] = new
        cdef const double* own = self.Q + new * n
        cdef const double* first = self.Q + self.support[0] * n
        cdef double corner = first[self.support[0]], entry
        cdef double inverse = 1 / sqrt(pivot[new]) if depth else 0
        for w in range(words):
            bits = below[w] = here[w] & self.compatible[new * words + w]
            below[2 * words + w] = here[2 * words + w] | self.cheap[new * words + w]
            while bits:
                j, bits = 64 * w + lowest_bit(bits), bits & (bits - 1)
                if depth:
                    entry = own[j] - first[j] - first[new] + corner
                    entry -= inner(depth - 1, self.factor + new * n, self.factor + j * n)
                    entry = self.factor[j * n + depth - 1] = entry * inverse
                    pivot[n + j] = pivot[j] - entry * entry
                    slope[n + j] = slope[j] - entry * slope[new] * inverse
                else:
                    pivot[n + j] = self.Q[j * n + j] - 2 * own[j] + corner
                    slope[n + j] = own[j] - corner
                if pivot[n + j] <= self.flat:
                    below[w] &= ~(<uint64_t>1 << j % 64)
                self.operations += 6 + depth / 3
        return value - (slope[new] * inverse) ** 2 if depth else corner

    cdef int try_point(self, int depth, double value) except -1 nogil:
        """Offer the least point of the support's plane, if it lies on the face."""
        cdef int a, b, j, n = self.n
        cdef double root, total = 0, cutoff
        self.operations += depth * depth
        for a in range(depth - 1, 0, -1):
            j = self.support[a]
            root = sqrt(self.pivot[a * n + j])
            self.shares[a] = -self.slope[a * n + j] / root
            for b in range(a + 1, depth):
                self.shares[a] -= self.factor[self.support[b] * n + a - 1] * self.shares[b]
            self.shares[a] /= root
            if self.shares[a] < 0:
                return 0
            total += self.shares[a]
        if total <= 1:
            self.shares[0], self.closed = 1 - total, min(self.closed, value - self.margin)
            with gil:
                weights = np.zeros(n)
                for a in range(depth):
                    weights[self.support[a]] = self.shares[a]
                cutoff = self.offer(weights)
            self.set_cutoff(cutoff)
        return 0

    cdef int leave_open(self, int depth, int new) except -1 with gil:
        cdef const uint64_t* candidates = self.sets + 3 * depth * self.words
        held, allowed = np.zeros(self.n, bool), np.zeros(self.n, bool)
        cdef uint8_t* is_held = flags(held, 0)
        cdef uint8_t* is_allowed = flags(allowed, 0)
        cdef int j
        for j in range(self.n):
            is_allowed[j] = candidates[j // 64] >> j % 64 & 1
        is_held[new] = True
        for j in range(depth):
            is_held[self.support[j]] = is_allowed[self.support[j]] = True
        self.left_open.append((held, allowed))
        return 0
