"""Find the clique inequalities that a relaxed matrix of products violates most.

Members are written as +-(1 + index), in rising order, with the first positive. With b for their
signs and ones on the diagonal of Y, the inequality is b'Yb >= 1.
"""

cimport numpy as cnp
from libc.math cimport NAN, fabs
from libc.stdint cimport uint64_t
from libc.string cimport memset

from boxqp.linalg._arrays cimport allocate, doubles, ints
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._loops cimport add_scaled
from boxqp.linalg._random cimport below

cnp.import_array()

cpdef enum:
    WIDTH = 7  # the most members


cdef class Harvest:
    """The `most` deepest cuts that are offered and not yet known, in a heap by depth."""

    cdef int most, count, mask, hashed
    cdef double threshold
    cdef list arrays
    cdef int* members
    cdef int* order
    cdef double* depth
    cdef uint64_t* table
    cdef const int* label

    def __init__(self, known, labels, int most, double threshold):
        """Index i of the matrices stands for member labels[i], which rise."""
        cdef int c, count = len(known)
        cdef const int* clique = ints(known, count * WIDTH)
        self.most, self.threshold, self.arrays = most, threshold, [labels]
        self.label = ints(labels, 0)
        self.mask = (1 << int(4 * (count + 4 * most) + 1).bit_length()) - 1
        self.table = <uint64_t*>allocate(self.arrays, self.mask + 1, cnp.NPY_UINT64)
        self.members = <int*>allocate(self.arrays, most * WIDTH, cnp.NPY_INT32)
        self.order = <int*>allocate(self.arrays, most, cnp.NPY_INT32)
        self.depth = <double*>allocate(self.arrays, most, cnp.NPY_FLOAT64)
        for c in range(count):
            self.is_new(clique + c * WIDTH)

    def cliques(self):
        """The cuts, and how far the deepest is violated."""
        return (
            self.arrays[2][: self.count * WIDTH].reshape(self.count, WIDTH),
            self.arrays[4][: self.count].max(initial=0.0),
        )

    cdef bint is_new(self, const int* clique) noexcept nogil:
        cdef uint64_t key = 0
        cdef int k
        for k in range(WIDTH):
            key = (key + <uint64_t>clique[k]) * 0x9E3779B97F4A7C15ULL
            key ^= key >> 29
        k = key & self.mask
        while self.table[k]:
            if self.table[k] == key:
                return False
            k = (k + 1) & self.mask
        if 2 * self.hashed < self.mask:
            self.table[k] = key
            self.hashed += 1
        return True

    cdef void offer(self, const int* index, const int* sign, int size, double depth) noexcept nogil:
        cdef int clique[WIDTH]
        cdef int j, k, slot, child
        memset(clique, 0, sizeof(clique))
        for k in range(size):
            j = k
            while j and abs(clique[j - 1]) > self.label[index[k]]:
                clique[j] = clique[j - 1]
                j -= 1
            clique[j] = sign[k] * self.label[index[k]]
        if clique[0] < 0:
            for k in range(size):
                clique[k] = -clique[k]
        if not self.is_new(clique):
            return
        if self.count < self.most:
            slot = j = self.count
            self.count += 1
            while j and self.depth[self.order[(j - 1) // 2]] > depth:
                self.order[j] = self.order[(j - 1) // 2]
                j = (j - 1) // 2
        else:
            slot, j = self.order[0], 0
            while 2 * j + 1 < self.count:
                child = 2 * j + 1
                if child + 1 < self.count:
                    child += self.depth[self.order[child + 1]] < self.depth[self.order[child]]
                if self.depth[self.order[child]] >= depth:
                    break
                self.order[j], j = self.order[child], child
        self.order[j], self.depth[slot] = slot, depth
        for k in range(WIDTH):
            self.members[slot * WIDTH + k] = clique[k]
        if self.count == self.most:
            self.threshold = self.depth[self.order[0]]

    def find_triangles(self, matrix, Deadline deadline not None):
        """The deepest through each pair and a later index, so that the cuts are spread out."""
        cdef int i, j, k, best, n = len(matrix)
        cdef const double* Y = doubles(matrix, n * n)
        cdef const double* a
        cdef const double* b
        cdef double pair, depth, deepest
        cdef int index[3]
        cdef int sign[3]
        sign[0] = 1
        with nogil:
            for i in range(n):
                deadline.poll()
                for j in range(i + 1, n):
                    a, b, pair = Y + i * n, Y + j * n, Y[i * n + j]
                    best, deepest = -1, 1 + self.threshold
                    for k in range(j + 1, n):
                        depth = max(fabs(a[k] + b[k]) - pair, fabs(a[k] - b[k]) + pair)
                        if depth > deepest:
                            best, deepest = k, depth
                    if best >= 0:
                        sign[1] = 1 if fabs(a[best] + b[best]) - pair >= deepest else -1
                        sign[2] = -1 if a[best] + sign[1] * b[best] > 0 else 1
                        index[0], index[1], index[2] = i, j, best
                        self.offer(index, sign, 3, deepest - 1)

    def find_larger(self, matrix, seeds, place, int tries, uint64_t random):
        """Add two members to cliques drawn from `seeds`, then exchange members while that helps."""
        cdef int n = len(matrix), count = len(seeds), k, size, held, failures
        cdef const double* Y = doubles(matrix, n * n)
        cdef const int* seed = ints(seeds, count * WIDTH)
        cdef const int* at = ints(place, 0)
        cdef const int* clique
        cdef list owner = []
        cdef double* total = <double*>allocate(owner, n, cnp.NPY_FLOAT64)
        cdef int index[WIDTH]
        cdef int sign[WIDTH]
        cdef double square
        with nogil:
            for _ in range(tries if count and n > 2 * WIDTH else 0):
                clique, size = seed + WIDTH * below(&random, count), 0
                memset(total, 0, n * sizeof(double))
                for k in range(WIDTH):
                    if clique[k] and (at[abs(clique[k]) - 1] or not size):
                        index[size], sign[size] = at[abs(clique[k]) - 1], 1 if clique[k] > 0 else -1
                        add_scaled(sign[size], Y + index[size] * n, total, n)
                        size += 1
                held = min(max(size | 1, 3) + 2, WIDTH)
                while size < held:
                    size += 1
                    enlist(Y, n, total, index, sign, size, size - 1)
                k, failures = below(&random, size), 0
                for _ in range(3 * size):
                    held = index[k]
                    add_scaled(-sign[k], Y + held * n, total, n)
                    enlist(Y, n, total, index, sign, size, k)
                    failures = failures + 1 if index[k] == held else 0
                    if failures >= size - 1:
                        break
                    k = (k + 1) % size
                square = 0
                for k in range(size):
                    square += sign[k] * total[index[k]]
                # Measured as a triangle is: by the distance to the cut's plane, times root 3.
                square = (1 - square) / 2 * (6.0 / (size * (size - 1))) ** 0.5
                if square > self.threshold:
                    self.offer(index, sign, size, square)


cdef inline void enlist(
    const double* Y, int n, double* total, int* index, int* sign, int size, int slot
) noexcept nogil:
    """Fill the slot with the member that shortens the sum of the others most."""
    cdef int i, k, best = 0
    cdef double longest = -1
    cdef double kept[WIDTH]
    for k in range(size):
        if k != slot:
            kept[k], total[index[k]] = total[index[k]], NAN
    for i in range(n):
        if fabs(total[i]) > longest:
            best, longest = i, fabs(total[i])
    for k in range(size):
        if k != slot:
            total[index[k]] = kept[k]
    index[slot], sign[slot] = best, -1 if total[best] > 0 else 1
    add_scaled(sign[slot], Y + best * n, total, n)
