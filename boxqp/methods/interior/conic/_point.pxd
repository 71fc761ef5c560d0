from libc.stdint cimport uint8_t

from boxqp._qp cimport QP
from boxqp.core.cones._product cimport ProductCone
from boxqp.linalg._matrix cimport Matrix
from boxqp.methods.interior.conic._system cimport ConicSystem


cdef class Point:
    cdef readonly object unknowns, slacks, duals, multipliers
    cdef readonly double gap, primal_norm, dual_norm, x_norm, y_norm, slack_norm
    cdef object layout
    cdef list owned
    cdef QP qp
    cdef Matrix B
    cdef ProductCone cone
    cdef ConicSystem system
    cdef const int* owner
    cdef const double* sign
    cdef const double* offset
    cdef const uint8_t* member
    cdef double* unknown
    cdef double* s
    cdef double* z
    cdef double* multiplier
    cdef double* value
    cdef double* residual  # of the gradient, then of the equalities
    cdef double* slack_residual

    cdef void measure(self) noexcept nogil
    cdef void gather_multipliers(self) noexcept nogil
    cdef void measure_sizes(self) noexcept nogil
