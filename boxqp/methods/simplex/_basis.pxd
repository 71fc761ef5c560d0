from libc.math cimport fabs
from libc.stdint cimport int8_t, uint64_t

from boxqp.linalg._heap cimport Breakpoint
from boxqp.methods.simplex._model cimport LOOSE, Model


cdef class Basis(Model):
    cdef double* working_cost  # as perturbed and shifted
    cdef double* reduced  # cost: zero if basic, and not negative at a lower limit in the end
    cdef double* prices
    cdef double* reference  # the weights of the primal steps
    cdef int8_t* move  # 1 if it may rise, -1 if it may fall, LOOSE if both, and otherwise 0
    cdef Breakpoint* breakpoints
    cdef int* passed
    cdef double value  # of the working costs
    cdef bint perturbed
    cdef bint needs_far_limits, hides_limits
    cdef int idle_steps, troubles, contradicted
    cdef uint64_t random

    cdef void hold(self, int k, int8_t side) noexcept nogil
    cdef void hold_all(self) noexcept nogil
    cdef void true_limits(self) noexcept nogil
    cdef bint meets_hidden_limits(self) noexcept nogil
    cdef void true_costs(self) noexcept nogil
    cdef int refactorize(self, bint keep_values) except -1 nogil
    cdef void renew_reduced(self) noexcept nogil
    cdef void shift_reduced(self, double step) noexcept nogil
    cdef int exchange(self, int p, int k, int8_t side) except -1 nogil
    cdef bint note_trouble(self) noexcept nogil
    cdef bint is_feasible(self) noexcept nogil
    cdef bint is_dual_feasible(self, bint with_flips) noexcept nogil


cdef inline double wrongness(double reduced, int8_t move) noexcept nogil:
    """How fast the objective falls when a variable leaves the place where it is held."""
    return fabs(reduced) if move == LOOSE else -move * reduced
