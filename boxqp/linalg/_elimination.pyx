"""The elimination tree of an ordering and the column counts of its factor."""

cimport numpy as cnp
from libc.stdint cimport int64_t

from boxqp.linalg._arrays cimport empty, ints, zeros
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._matrix cimport Matrix
from boxqp.linalg._pacing cimport pace

cnp.import_array()


def adjacency(Matrix M not None, members, Deadline deadline=None):
    """The graph of a sparse symmetric matrix on the given rows, numbered as they are listed."""
    cdef int n = len(members), i, k, neighbour, count = 0
    cdef const int* member = ints(members, n)
    positions = empty(M.rows, cnp.NPY_INT32)
    indptr, indices = empty(n + 1, cnp.NPY_INT32), empty(M.stored + 1, cnp.NPY_INT32)
    cdef int* position = ints(positions, 0)
    cdef int* start = ints(indptr, 0)
    cdef int* out = ints(indices, 0)
    with nogil:
        for i in range(M.rows):
            position[i] = -1
        for i in range(n):
            position[member[i]] = i
        for i in range(n):
            pace(deadline, i)
            start[i] = count
            for k in range(M.start[member[i]], M.start[member[i] + 1]):
                neighbour = position[M.row[k]]
                out[count] = neighbour  # no branch, since it could not be predicted
                count += (neighbour >= 0) & (neighbour != i)
        start[n] = count
    return indptr, indices[:count]


def envelope_flops(Matrix P not None):
    """What Cholesky would cost in the given order: a bound that needs no analysis."""
    cdef double total = 0, height
    cdef int j
    if P.is_dense:
        return <double>P.rows * P.rows * P.rows / 3
    for j in range(P.rows):
        if P.start[j] < P.start[j + 1]:
            height = max(j - P.row[P.start[j]], 0) + 1
            total += height * height
    return total


def flops_as_given(indptr, indices):
    """A bound on the flops for a graph in its own order: no row fills before its first entry."""
    cdef int n = len(indptr) - 1, i, k, first, height = 0
    cdef const int* start = ints(indptr, n + 1)
    cdef const int* neighbour = ints(indices, start[n])
    beginnings = zeros(n, cnp.NPY_INT32)
    cdef int* beginning = ints(beginnings, 0)
    cdef double total = 0
    for i in range(n):
        first = i
        for k in range(start[i], start[i + 1]):
            first = min(first, neighbour[k])
        beginning[first] += 1
    for i in range(n):
        height += beginning[i]
        total += <double>height * height
        height -= 1
    return total


cdef class Elimination:
    """An ordering, renumbered so that each subtree is a run of consecutive columns.

    Attributes:
        order: The node eliminated at each step.
        parent: Each column's parent in the tree, or -1.
        counts: The entries in each column of the factor, the diagonal included.
        entries, flops: The sums of the counts and of their squares.
    """

    cdef readonly object order, parent, counts
    cdef readonly int64_t entries
    cdef readonly double flops

    def __cinit__(self, indptr, indices, proposal, Deadline deadline=None):
        cdef int n = len(proposal), j
        cdef const int* start = ints(indptr, n + 1)
        cdef const int* neighbour = ints(indices, start[n])
        cdef const int* proposed = ints(proposal, n)
        self.order, self.parent = empty(n, cnp.NPY_INT32), empty(n, cnp.NPY_INT32)
        self.counts, scratch = empty(n, cnp.NPY_INT32), empty(5 * <int64_t>n, cnp.NPY_INT32)
        cdef int* order = ints(self.order, n)
        cdef int* parent = ints(self.parent, n)
        cdef int* counts = ints(self.counts, n)
        cdef int* position = ints(scratch, 0)
        cdef int* tree = position + n
        cdef int* label = tree + n
        with nogil:
            for j in range(n):
                position[proposed[j]] = j
            find_tree(n, start, neighbour, proposed, position, tree, label, deadline)
            postorder(n, tree, label, label + n)
            for j in range(n):
                order[label[j]] = proposed[j]
                position[proposed[j]] = label[j]
                parent[label[j]] = label[tree[j]] if tree[j] >= 0 else -1
            count_columns(n, start, neighbour, order, position, parent, counts, tree, deadline)
            for j in range(n):
                self.entries += counts[j]
                self.flops += <double>counts[j] * counts[j]


cdef inline int neighbours_in(
    const int* start, const int* neighbour, const int* position, int low, int high, int* out
) noexcept nogil:
    """List a node's neighbours whose positions lie in a range, without a branch, and count them."""
    cdef int k, count = 0
    for k in range(start[0], start[1]):
        out[count] = position[neighbour[k]]
        count += (low <= out[count]) & (out[count] < high)
    return count


cdef int find_tree(
    int n, const int* start, const int* neighbour, const int* order, const int* position,
    int* parent, int* ancestor, Deadline deadline,
) except -1 nogil:
    """Liu's (1986) algorithm, with path compression."""
    cdef int i, j, k, above
    cdef int* earlier = ancestor + n
    for j in range(n):
        pace(deadline, j)
        parent[j] = ancestor[j] = -1
        for k in range(neighbours_in(start + order[j], neighbour, position, 0, j, earlier)):
            i = earlier[k]
            while 0 <= i < j:
                above = ancestor[i]
                ancestor[i] = j
                if above < 0:
                    parent[i] = j
                i = above
    return 0


cdef void postorder(int n, const int* parent, int* label, int* work) noexcept nogil:
    """Number each subtree consecutively. The last child stays last, next to its parent."""
    cdef int j, roots = n
    cdef int* size = work
    cdef int* ceiling = work + n
    for j in range(n):
        size[j] = 1
    for j in range(n):
        if parent[j] >= 0:
            size[parent[j]] += size[j]
    for j in range(n - 1, -1, -1):
        if parent[j] < 0:
            label[j] = roots - 1
            roots -= size[j]
        else:
            label[j] = ceiling[parent[j]] - 1
            ceiling[parent[j]] -= size[j]
        ceiling[j] = label[j]


cdef int count_columns(
    int n, const int* start, const int* neighbour, const int* order, const int* position,
    const int* parent, int* counts, int* work, Deadline deadline,
) except -1 nogil:
    """Gilbert, Ng and Peyton (1994): a column's count is the number of row subtrees through it.

    Each row adds one at its entries, takes one off where consecutive entries' paths meet, and one
    above its own root. Summing over a column's subtree then counts each row once.
    """
    cdef int i, j, k, meeting, walker, following
    cdef int* last_entry = work
    cdef int* group = work + n
    cdef int* later = group + n
    for j in range(n):
        counts[j], last_entry[j], group[j] = 0, -1, j
    for j in range(n):
        pace(deadline, j)
        if last_entry[j] < 0:
            counts[j] += 1
        for k in range(neighbours_in(start + order[j], neighbour, position, j, n, later)):
            i = later[k]
            counts[j] += 1
            walker = meeting = last_entry[i]
            last_entry[i] = j
            if meeting < 0:
                continue
            while group[meeting] != meeting:
                meeting = group[meeting]
            while walker != meeting:
                following = group[walker]
                group[walker] = meeting
                walker = following
            counts[meeting] -= 1
        if parent[j] >= 0:
            counts[parent[j]] -= 1
            group[j] = parent[j]
    for j in range(n):
        if parent[j] >= 0:
            counts[parent[j]] += counts[j]
    return 0
