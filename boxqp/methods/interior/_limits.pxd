from boxqp._qp cimport QP
from boxqp.methods.interior._system cimport NewtonSystem


cdef class Limits:
    cdef int n, size, bounds, hard, count, pairs
    cdef readonly int flat  # variables that are neither fixed nor curved
    cdef list owned
    cdef double* low
    cdef double* high
    cdef double* weight  # infinite for a variable or a hard row
    cdef double* unit  # of the value; its inverse is that of the multiplier
    cdef int* owner
    cdef double* sign
    cdef double* limit

    cdef void read(self, QP qp, NewtonSystem system) noexcept nogil
    cdef void enlist(self, bint soft) noexcept nogil
