from libc.stdint cimport uint8_t

from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._matrix cimport Matrix
from boxqp.linalg._static cimport StaticFactor


cdef class NewtonSystem:
    cdef readonly Matrix K
    cdef readonly StaticFactor factor
    cdef readonly object units, included, diagonal
    cdef readonly int n, size, solves
    cdef readonly double error
    cdef Deadline deadline
    cdef object shifts, floors, workspace
    cdef const double* unit
    cdef uint8_t* member
    cdef double* added
    cdef double* weight
    cdef double* residual
    cdef double* basis

    cdef int solve_into(self, const double* rhs, double* out, int steps) except -1 nogil
    cdef void weighted_product(self, const double* v, double* out) noexcept nogil
    cdef double improve(self, double* out, int step) noexcept nogil
