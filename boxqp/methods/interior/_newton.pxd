from libc.stdint cimport int8_t

from boxqp.methods.interior._limits cimport Limits
from boxqp.methods.interior._point cimport Point
from boxqp.methods.interior._system cimport NewtonSystem


# A change of the iterate.
cdef struct Direction:
    double* change  # of (x, y)
    double* aim  # over w
    double* slack
    double* dual
    double primal_reach, dual_reach  # the longest steps that keep slacks and duals positive
    double by_primal, by_dual, by_both  # the coefficients of the steps in the sum of t w


cdef class Newton:
    cdef Point point
    cdef Limits limits
    cdef NewtonSystem system
    cdef object storage
    cdef double* rhs
    cdef double* compliance  # a row's 1 / D
    cdef double* ratio  # w / t
    cdef double* stiffness  # W of a soft limit; that of a hard one is its ratio

    cdef void fill_system(self, double rho, double delta) noexcept nogil
    cdef int predict(self, Direction* d, int steps, bint guide=*) except -1 nogil
    cdef int correct(
        self, Direction* d, Direction* predictor, double target, double share, int steps
    ) except -1 nogil
    cdef int recentre(
        self, Direction* d, Direction* base, double primal_step, double dual_step, double target,
        int steps,
    ) except -1 nogil
    cdef void complete(self, Direction* d) noexcept nogil
    cdef double bend(self, Direction* d) noexcept nogil
    cdef void advance(self, Direction* d, double primal_step, double dual_step) noexcept nogil
    cdef void guess_sides(self, int8_t* side) noexcept nogil
