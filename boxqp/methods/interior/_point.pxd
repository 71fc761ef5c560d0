from boxqp._qp cimport QP
from boxqp.methods.interior._limits cimport Limits
from boxqp.methods.interior._system cimport NewtonSystem


# How large the values and the multipliers are, in units, which leave their ratio open.
cdef struct Sizes:
    double primal
    double dual


cdef class Point:
    cdef readonly object unknowns
    cdef readonly double gap, objective, objective_size, primal, dual, complementarity
    cdef readonly double primal_norm, dual_norm, x_norm, y_norm
    cdef double x_sum, y_sum, gradient_norm, dual_scale, distance
    cdef QP qp
    cdef Limits limits
    cdef NewtonSystem system
    cdef object storage, splits
    cdef int* split  # where a variable's column of K passes from P to A
    cdef double* unknown
    cdef double* t
    cdef double* w
    cdef double* value
    cdef double* multiplier
    cdef double* residual  # of stationarity for a variable, and of a hard equality for a row
    cdef double* limit_residual

    cdef void measure(self) noexcept nogil
    cdef void sum_duals(self) noexcept nogil
    cdef double measure_penalty(self, int j, double violation) noexcept nogil
