"""Release the weakest bounds of a guessed working set, until each row has a variable of its own.

A guess often holds more constraints than can be independent. The factorization would prune rows,
and each equality among them would have to be exchanged back in. Sets of variables that can be
matched to rows form a matroid, so taking variables greedily, each by an augmenting path, frees
the cheapest set.
"""

cimport numpy as cnp
from libc.stdint cimport int8_t

from boxqp.linalg._arrays cimport empty, ints, sides
from boxqp.linalg._deadline cimport Deadline
from boxqp.methods.working_set._system cimport System

cnp.import_array()


def match_rows(System system not None, working_sides, candidates, Deadline deadline not None):
    """Change `working_sides` in place. `candidates` are the variables, the most welcome first."""
    cdef int8_t* side = sides(working_sides, system.size)
    cdef int count = len(candidates), unmatched = 0, k, t
    cdef const int* candidate = ints(candidates, count)
    storage = empty(3 * <Py_ssize_t>system.size, cnp.NPY_INT32)
    cdef int* mate = ints(storage, 0)
    cdef int* reached_from = mate + system.size
    with nogil:
        for k in range(system.size):
            mate[k] = reached_from[k] = -1
            unmatched += k >= system.n and side[k] != 0
        for t in range(count):
            if not unmatched:
                break
            if t & 63 == 63:
                deadline.poll()
            if augment(system, side, candidate[t], mate, reached_from, reached_from + system.size):
                side[candidate[t]] = 0
                unmatched -= 1


cdef bint augment(
    System system, const int8_t* side, int root, int* mate, int* reached_from, int* queue
) noexcept nogil:
    """Breadth first. Rows that a failed search reached stay marked: no later path can use them."""
    cdef int head = 0, tail = 0, variable = root, row, t, k
    while True:
        for t in range(system.split[variable], system.start[variable + 1]):
            row = system.row[t]
            if not side[row] or reached_from[row] >= 0:
                continue
            reached_from[row], queue[tail], tail = variable, row, tail + 1
            if mate[row] >= 0:
                continue
            while row >= 0:
                variable = mate[row] = reached_from[row]
                mate[variable], row = row, mate[variable]
            for k in range(tail):
                reached_from[queue[k]] = -1
            return True
        if head == tail:
            return False
        variable, head = mate[queue[head]], head + 1
