from libc.stdint cimport uint8_t

from boxqp.linalg._batch cimport Batch
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._factor cimport Pivots
from boxqp.linalg._schedule cimport Schedule
from boxqp.linalg._structure cimport Structure
from boxqp.linalg._team cimport Team


cdef struct Bench:  # one worker's own memory
    int* place  # of each row in the present supernode
    int* offset  # and of each row of an update
    double* scratch
    Batch batch
    double unpolled
    Pivots pivots


cdef class Supernodal:
    cdef Structure s
    cdef Schedule schedule
    cdef Team team
    cdef list owned
    cdef Bench* benches
    cdef double* L
    cdef const uint8_t* included
    cdef const double* values

    cdef int equip(self, int workers) except -1
    cdef int factorize(
        self, const double* values, Pivots* pivots, Deadline deadline
    ) except -1 nogil
    cdef int factorize_run(self, int task, int worker) except -1 nogil
    cdef bint gather_updates(self, int node, int task, int worker) except -1 nogil
    cdef bint is_past_failure(self, int node) noexcept nogil
    cdef void assemble(self, int node, Bench* bench) noexcept nogil
    cdef void apply_update(self, int source, int top, int node, Bench* bench) noexcept nogil
