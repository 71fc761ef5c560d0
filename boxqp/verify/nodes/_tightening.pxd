from libc.stdint cimport uint8_t

from boxqp._qp cimport QP
from boxqp.linalg._matrix cimport Matrix


cdef class Tightener:
    cdef QP qp
    cdef Matrix P, A
    cdef list arrays
    cdef bint uses_gradient
    cdef const uint8_t* whole
    cdef uint8_t* may_fall
    cdef uint8_t* may_rise
    cdef double* least
    cdef double* most
    cdef double* size
    cdef int* open_below
    cdef int* open_above

    cdef bint narrow(self, double* lb, double* ub) noexcept nogil
    cdef bint sum_rows(self, const double* lb, const double* ub) noexcept nogil
    cdef void by_rows(self, int j, double* low, double* high) noexcept nogil
    cdef void by_gradient(
        self, int j, const double* lb, const double* ub, double* low, double* high
    ) noexcept nogil
