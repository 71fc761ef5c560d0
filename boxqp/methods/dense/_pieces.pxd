from libc.stdint cimport int8_t

from boxqp._qp cimport QP


cdef class Pieces:
    cdef QP qp
    cdef object cost, owned
    cdef double* slope
    cdef int8_t* piece
    cdef const double* A
    cdef double* lower
    cdef double* upper

    cdef void attach(self, const double* A, double* lower, double* upper) noexcept nogil
    cdef void cross(self, int i, int direction) noexcept nogil
    cdef void set_limits(self, int i) noexcept nogil
    cdef void sum_cost(self) noexcept nogil
    cdef void add_slopes(self, double* y) noexcept nogil
