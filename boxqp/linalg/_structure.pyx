"""The static structure of a factor, found once and used by every numeric factorization.

Consecutive columns with nearly the same rows form a supernode, stored as one dense block. The
first `thin` columns are each a supernode. The factor of any principal submatrix fits in the same
structure (Coleman and Hulbert 1988, Theorem 3.1).
"""

cimport numpy as cnp
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from boxqp.linalg._arrays cimport allocate, empty, ints
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._matrix cimport Matrix
from boxqp.linalg._pacing cimport pace

cnp.import_array()

cdef int DENSE_WIDTH = 128


cdef class Structure:
    cdef int lay_out(self) except -1:
        """Place the blocks, given `first` and each supernode's height in `row_start`."""
        cdef int node, j, width, height
        cdef int64_t rows = 0
        self.value_start = <int64_t*>allocate(self.owned, self.supernodes, cnp.NPY_INT64)
        for node in range(self.supernodes):
            width, height = self.first[node + 1] - self.first[node], self.row_start[node]
            self.row_start[node], self.value_start[node] = rows, self.entries
            rows += height
            self.entries += <int64_t>width * height
            self.widest, self.tallest = max(self.widest, width), max(self.tallest, height)
            for j in range(self.first[node], self.first[node + 1]):
                self.owner[j] = node
        self.row_start[self.supernodes], self.value_start[self.supernodes] = rows, self.entries
        self.rows = <int*>allocate(self.owned, rows, cnp.NPY_INT32)
        return 0


cdef Structure begin(Matrix M, members):
    cdef Structure s = Structure.__new__(Structure)
    cdef int j
    s.size, s.n, s.members, s.owned, s.matrix_entries = M.rows, len(members), members, [], M.stored
    s.order = ints(members, s.n)
    s.position = <int*>allocate(s.owned, s.size, cnp.NPY_INT32)
    s.first = <int*>allocate(s.owned, 3 * <int64_t>s.n + 1, cnp.NPY_INT32)
    s.owner = s.first + s.n + 1
    s.above = s.owner + s.n
    s.row_start = <int64_t*>allocate(s.owned, s.n, cnp.NPY_INT64)
    for j in range(s.size):
        s.position[j] = -1
    for j in range(s.n):
        s.position[s.order[j]] = j
    return s


def dense_structure(Matrix M not None, members):
    """A full lower triangle on the given rows, cut into panels."""
    cdef Structure s = begin(M, members)
    cdef int node, i
    s.is_dense, s.flops = True, <double>s.n * s.n * s.n / 3
    s.supernodes = (s.n + DENSE_WIDTH - 1) // DENSE_WIDTH
    for node in range(s.supernodes):
        s.first[node], s.row_start[node] = node * DENSE_WIDTH, s.n - node * DENSE_WIDTH
        s.above[node] = node + 1 if node + 1 < s.supernodes else -1
    s.first[s.supernodes] = s.n
    s.lay_out()
    for node in range(s.supernodes):
        for i in range(s.first[node], s.n):
            s.rows[s.row_start[node] + i - s.first[node]] = i
    return s


def sparse_structure(Matrix M not None, members, grouping, Deadline deadline=None):
    """The structure for the elimination of `members` that a `Grouping` has cut into supernodes."""
    cdef Structure s = begin(M, members.take(grouping.sequence))
    cdef const int* parent = ints(grouping.parent, s.n)
    cdef const int* height = ints(grouping.heights, 0)
    cdef int node, j
    s.supernodes, s.thin, s.flops = len(grouping.heights), grouping.thin, grouping.flops
    memcpy(s.first, ints(grouping.first, s.supernodes + 1), (s.supernodes + 1) * sizeof(int))
    for node in range(s.supernodes):
        s.row_start[node] = height[node]
    s.lay_out()
    for node in range(s.supernodes):
        j = parent[s.first[node + 1] - 1]
        s.above[node] = s.owner[j] if j >= 0 else -1
    permute_pattern(s, M, deadline)
    list_rows(s, M, deadline)
    return s


cdef int permute_pattern(Structure s, Matrix M, Deadline deadline) except -1:
    cdef int i, j, k, count = 0
    s.entry_start = <int*>allocate(s.owned, s.n, cnp.NPY_INT32)
    s.diagonal_source = <int*>allocate(s.owned, s.n, cnp.NPY_INT32)
    s.entry_row = <int*>allocate(s.owned, M.stored // 2, cnp.NPY_INT32)
    s.entry_source = <int*>allocate(s.owned, M.stored // 2, cnp.NPY_INT32)
    for j in range(s.n):
        pace(deadline, j)
        s.entry_start[j], s.diagonal_source[j] = count, -1
        for k in range(M.start[s.order[j]], M.start[s.order[j] + 1]):
            i = s.position[M.row[k]]
            s.diagonal_source[j] = k if i == j else s.diagonal_source[j]
            s.entry_row[count], s.entry_source[count] = i, k  # no branch: it is not predictable
            count += i > j
            if count > M.stored // 2:
                raise ValueError("the pattern to be factorized is not symmetric")
    s.entry_start[s.n] = count
    return 0


cdef int list_rows(Structure s, Matrix M, Deadline deadline) except -1:
    """Row i belongs to each supernode on the paths from its entries up to its own."""
    fills = empty(2 * <int64_t>s.supernodes + s.n, cnp.NPY_INT32)
    cdef int* filled = ints(fills, 0)
    cdef int* last_row = filled + s.supernodes
    cdef int* earlier = last_row + s.supernodes
    cdef int node, i, j, k, count
    with nogil:
        for node in range(s.supernodes):
            filled[node] = 0
        for i in range(s.n):
            pace(deadline, i)
            node = s.owner[i]
            s.rows[s.row_start[node] + filled[node]] = last_row[node] = i
            filled[node] += 1
            count = 0
            for k in range(M.start[s.order[i]], M.start[s.order[i] + 1]):
                earlier[count] = j = s.position[M.row[k]]
                count += (0 <= j) & (j < i)
            for k in range(count):
                node = s.owner[earlier[k]]
                while last_row[node] != i:
                    s.rows[s.row_start[node] + filled[node]] = last_row[node] = i
                    filled[node] += 1
                    node = s.above[node]
    return 0
