cimport cython
from libc.stdint cimport int8_t

from boxqp._qp cimport QP
from boxqp.linalg._deadline cimport Deadline
from boxqp.methods.dense._face cimport Face


@cython.final
cdef class Dual(Face):
    cdef int refinements, noise_steps, entering
    cdef object vectors

    cpdef begin_from(self, QP qp, start, Deadline deadline)
    cdef resume(self, QP qp, Deadline deadline)
    cdef begin_at(self, QP qp, y, guess, Deadline deadline)
    cpdef begin(self, QP qp, cost, guess, units, Deadline deadline)
    cdef int most_violated(self) noexcept nogil
    cdef int enter(self, int c) except -1 nogil
    cdef int first_capped(self, int c, int8_t side, double noise, double* step) noexcept nogil
    cdef int first_to_leave(self, int8_t side, double noise, double* step) noexcept nogil
    cdef bint is_implied(
        self, int c, int8_t side, double violation, double spread, bint last_chance
    ) noexcept nogil
