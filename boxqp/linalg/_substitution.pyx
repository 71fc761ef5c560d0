"""Solves with the supernodes of a large factor, on the tasks and threads that factorized it.

Each supernode keeps its rows of the solution in a part of its own. Going forward it collects what
its descendants left there, in the order of `_schedule`. So no two threads write to one place, and
the result is the same to the last bit for any number of them.
"""

cimport numpy as cnp
from libc.stdint cimport int64_t
from libc.string cimport memcpy, memset

from boxqp.linalg._arrays cimport allocate
from boxqp.linalg._products cimport LANES, solve_trapezoid, solve_trapezoid_transposed
from boxqp.linalg._schedule cimport Update
from boxqp.linalg._stored cimport StoredFactor
from boxqp.linalg._structure cimport Structure
from boxqp.linalg._supernodal cimport Supernodal

cnp.import_array()


cdef inline int64_t part_of(Structure s, int node) noexcept nogil:
    return s.row_start[node] - s.row_start[s.thin] + LANES * <int64_t>(node - s.thin)


cdef class Substitution:
    def __cinit__(self, StoredFactor factor not None, Supernodal blocks not None):
        self.blocks, self.owned, self.inverse, self.x = blocks, [], factor.inverse, factor.solution
        self.parts = <double*>allocate(
            self.owned, part_of(blocks.s, blocks.s.supernodes), cnp.NPY_FLOAT64
        )

    cdef void forward(self) noexcept nogil:
        self.blocks.team.run(forward_task, <void*>self, self.blocks.schedule.tasks, None)

    cdef void backward(self, double* out) noexcept nogil:
        self.out = out
        self.blocks.team.run(backward_task, <void*>self, self.blocks.schedule.tasks, None)


cdef int forward_task(void* context, int task, int worker) except -1 nogil:
    return go_forward(<Substitution>context, (<Substitution>context).blocks, task, worker)


cdef int backward_task(void* context, int turn, int worker) except -1 nogil:
    return go_backward(<Substitution>context, (<Substitution>context).blocks, turn, worker)


cdef int go_forward(Substitution self, Supernodal blocks, int task, int worker) except -1 nogil:
    cdef const int64_t* start = blocks.s.row_start
    cdef const int* first = blocks.s.first
    cdef const int* rows
    cdef const double* left
    cdef double* part
    cdef int node, i, height, width, awaited = task
    cdef int64_t k
    cdef Update update
    for node in range(blocks.schedule.task_begin[task], blocks.schedule.task_end[task]):
        height, width = start[node + 1] - start[node], first[node + 1] - first[node]
        part = self.parts + part_of(blocks.s, node)
        memcpy(part, self.x + first[node], width * sizeof(double))
        memset(part + width, 0, (height - width) * sizeof(double))
        for k in range(blocks.schedule.update_start[node], blocks.schedule.update_start[node + 1]):
            update = blocks.schedule.updates[k]
            if blocks.schedule.task_of[update.source] != awaited:
                awaited = blocks.schedule.task_of[update.source]
                if awaited != task:
                    blocks.team.wait_for(awaited, worker)
            rows = blocks.s.rows + start[update.source]
            left = self.parts + part_of(blocks.s, update.source)
            for i in range(update.top, start[update.source + 1] - start[update.source]):
                if rows[i] >= first[node + 1]:
                    break
                part[rows[i] - first[node]] += left[i]
        solve_trapezoid(height, width, blocks.L + blocks.s.value_start[node], part)
    return 0


cdef int go_backward(Substitution self, Supernodal blocks, int turn, int worker) except -1 nogil:
    """The tasks take their turns from the last to the first."""
    cdef const int64_t* start = blocks.s.row_start
    cdef const int* rows
    cdef double* part
    cdef int node, i, height, width, parent, last = blocks.schedule.tasks - 1, task = last - turn
    for node in range(blocks.schedule.task_end[task] - 1, blocks.schedule.task_begin[task] - 1, -1):
        parent = blocks.s.above[node]
        if parent >= 0 and blocks.schedule.task_of[parent] != task:
            blocks.team.wait_for(last - blocks.schedule.task_of[parent], worker)
        height, rows = start[node + 1] - start[node], blocks.s.rows + start[node]
        width = blocks.s.first[node + 1] - blocks.s.first[node]
        part = self.parts + part_of(blocks.s, node)
        for i in range(width):
            part[i] *= self.inverse[rows[i]]
        for i in range(width, height):
            part[i] = self.x[rows[i]]
        solve_trapezoid_transposed(height, width, blocks.L + blocks.s.value_start[node], part)
        for i in range(width):
            self.x[rows[i]] = self.out[blocks.s.order[rows[i]]] = part[i]
    return 0
