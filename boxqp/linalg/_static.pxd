from libc.stdint cimport uint8_t

from boxqp.linalg._stored cimport StoredFactor
from boxqp.linalg._substitution cimport Substitution
from boxqp.linalg._supernodal cimport Supernodal


cdef class StaticFactor(StoredFactor):
    cdef readonly int failed
    cdef double* least
    cdef Supernodal blocks
    cdef Substitution shared

    cdef bint read_diagonal(
        self, const double* values, const double* added, const uint8_t* wanted, const double* floor
    ) noexcept nogil
