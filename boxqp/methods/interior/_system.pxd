from libc.stdint cimport uint8_t

from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._factor cimport Factor
from boxqp.linalg._matrix cimport Matrix


cdef class NewtonSystem:
    cdef readonly Matrix K
    cdef readonly Factor factor
    cdef readonly object units
    cdef public int factorizations, solves
    cdef public Deadline deadline
    cdef int n, size
    cdef double error  # the last solve's largest residual, as a multiple of the accuracy asked for
    cdef double expected_error  # before refinement, judging by the last solve that was checked
    cdef list owned
    cdef const double* unit
    cdef double* metric  # 1 / unit^2
    cdef uint8_t* member
    cdef double* added
    cdef double* shift
    cdef double* floor
    cdef double* weight
    cdef double* residual
    cdef double* basis

    cdef int factorize(self, double rho, double delta) except -1 nogil
    cdef void set_accuracy(self, double dual, double primal) noexcept nogil
    cdef int solve_into(self, const double* rhs, double* out, int steps) except -1 nogil
    cdef int solve_trusting(
        self, const double* rhs, double* out, int steps, bint guide=*
    ) except -1 nogil
    cdef int solve_unchecked(self, const double* rhs, double* out) except -1 nogil
    cdef void weighted_product(self, const double* v, double* out) noexcept nogil
    cdef double improve(self, double* out, int step) except -1 nogil
