"""Nested dissection by the levels of a breadth-first search.

A level separates those before it from those after it. On a regular grid it runs diagonally, which
makes it smaller than a straight cut, and finding it takes a few passes over the graph. On an
irregular graph it is a poor separator, so the caller compares the result with other orderings.
"""

cimport numpy as cnp
from libc.math cimport INFINITY
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from boxqp.linalg._arrays cimport empty, ints
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._hubs cimport dense_degree

cnp.import_array()

cdef double LEAST_SIDE = 0.25  # of a piece, on either side of its separator
cdef enum:
    REMOVED = 2147483647


cdef struct Search:
    const int* start
    const int* neighbour
    int* nodes  # each piece is a run of them, which ends with its separator
    int* mark  # the number of the last search that reached a node, or REMOVED
    int* queue
    int* level_start
    int* pieces  # a stack of their ends
    int number, levels, waiting, smallest


def level_separators(indptr, indices, int smallest, double most_flops, Deadline deadline not None):
    """The nodes that cut the graph into pieces of at most `smallest`, in the order of elimination.

    With them come the flops of their own blocks. The search ends once those reach `most_flops`.
    """
    cdef int n = len(indptr) - 1, i, begin, end, count = 0
    storage, found = empty(6 * <int64_t>n + 4, cnp.NPY_INT32), empty(n, cnp.NPY_INT32)
    cdef int* memory = ints(storage, 0)
    cdef int* out = ints(found, 0)
    cdef Search s
    s.start = ints(indptr, n + 1)
    s.neighbour, s.nodes, s.mark = ints(indices, s.start[n]), memory, memory + n
    s.queue, s.level_start = s.mark + n, s.mark + 2 * <int64_t>n + 1
    s.pieces, s.number, s.waiting, s.smallest = s.level_start + n + 1, 0, 0, smallest
    cdef int dense = dense_degree(n, s.start, s.neighbour)
    cdef double size, flops = 0
    with nogil:
        for i in range(n):
            s.mark[i] = REMOVED if s.start[i + 1] - s.start[i] > dense else 0
            if not s.mark[i]:
                s.nodes[count] = i
                count += 1
        push_components(&s, 0, count)
        while s.waiting and flops < most_flops:
            deadline.poll()
            s.waiting -= 2
            begin, end = s.pieces[s.waiting], s.pieces[s.waiting + 1]
            size = bisect(&s, begin, end)
            flops += size * size * size / 3
        end = 0
        for i in range(count):
            out[end] = s.nodes[i]
            end += s.mark[s.nodes[i]] == REMOVED
    return found[:end], flops


cdef int explore(Search* s, int root, int first) noexcept nogil:
    """Queue the root's component from `first` on, level by level, and return where it ends."""
    cdef const int* neighbour = s.neighbour
    cdef int* queue = s.queue
    cdef int* mark = s.mark
    cdef int number = s.number, head = first, end = first + 1, level_end, node, seen, k
    queue[first], mark[root], s.levels = root, number, 0
    while head < end:
        s.level_start[s.levels], level_end = head, end
        s.levels += 1
        while head < level_end:
            for k in range(s.start[queue[head]], s.start[queue[head] + 1]):
                queue[end] = node = neighbour[k]  # no branch, since it could not be predicted
                seen = mark[node]
                end += seen < number
                mark[node] = max(seen, number)
            head += 1
    s.level_start[s.levels] = end
    return end


cdef void push_components(Search* s, int begin, int end) noexcept nogil:
    """Sort a run by components, each of which then ends with a node that is far from its first."""
    cdef int i, first = begin, last
    s.number += 1
    for i in range(begin, end):
        if s.mark[s.nodes[i]] < s.number:
            last = explore(s, s.nodes[i], first)
            if last - first > s.smallest:
                s.pieces[s.waiting], s.pieces[s.waiting + 1] = first, last
                s.waiting += 2
            first = last
    memcpy(s.nodes + begin, s.queue + begin, (end - begin) * sizeof(int))


cdef int bisect(Search* s, int begin, int end) noexcept nogil:
    """Move a connected piece's separator to its end, push the rest, and return its size."""
    s.number += 1
    explore(s, s.nodes[end - 1], begin)
    s.number += 1
    explore(s, farthest_corner(s), begin)
    cdef int level = narrowest_level(s, begin, end), i, k, node, kept = begin, last = end
    cdef bint separates
    if level < 0:
        return 0
    s.number += 1
    for i in range(s.level_start[level + 1], s.level_start[level + 2]):
        s.mark[s.queue[i]] = s.number
    for i in range(begin, end):
        node, separates = s.queue[i], False
        if s.level_start[level] <= i < s.level_start[level + 1]:
            for k in range(s.start[node], s.start[node + 1]):
                separates |= s.mark[s.neighbour[k]] == s.number
        if separates:
            last -= 1
            s.nodes[last], s.mark[node] = node, REMOVED
        else:
            s.nodes[kept] = node
            kept += 1
    push_components(s, begin, last)
    return end - last


cdef int farthest_corner(Search* s) noexcept nogil:
    """The node of the last level with the fewest neighbours that are left."""
    cdef int i, k, node, degree, least = REMOVED, best = -1
    for i in range(s.level_start[s.levels - 1], s.level_start[s.levels]):
        node, degree = s.queue[i], 0
        for k in range(s.start[node], s.start[node + 1]):
            degree += s.mark[s.neighbour[k]] != REMOVED
        if degree < least:
            least, best = degree, node
    return best


cdef int narrowest_level(Search* s, int begin, int end) noexcept nogil:
    """The one that is smallest beside the two parts that it leaves, or -1 if none is central."""
    cdef int level, best = -1
    cdef double before, after, ratio, least = INFINITY
    for level in range(1, s.levels - 1):
        before, after = s.level_start[level] - begin, end - s.level_start[level + 1]
        ratio = (end - begin - before - after) / (before * after)
        if min(before, after) >= LEAST_SIDE * (before + after) and ratio < least:
            least, best = ratio, level
    return best
