from libc.stdint cimport int8_t, int64_t

from boxqp._qp cimport QP
from boxqp.core._relaxation cimport Relaxation
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._rows cimport Rows
from boxqp.search.tree.integer._domain cimport Domain
from boxqp.verify._dual_bound cimport DualBound


cdef inline bint is_fractional(double value) noexcept nogil:
    """Nearer than this, the point is tried with the integers fixed. Nothing is closed by it."""
    cdef double part = value - <double><int64_t>value if -1e15 < value < 1e15 else 0
    return 1e-6 < part < 1 - 1e-6 or 1e-6 < -part < 1 - 1e-6


cdef class Subproblem:
    cdef readonly QP qp
    cdef readonly Relaxation relaxation
    cdef Rows rows
    cdef Domain domain
    cdef DualBound verifier
    cdef Deadline deadline
    cdef object referee
    cdef int n, integers
    cdef readonly int outcome
    cdef readonly double estimate  # the last relaxation's value, which is not verified
    cdef double cutoff, closed, constant, far, step_work, solve_work
    cdef int64_t solves
    cdef readonly int failures  # solves that ended without a bound near their value
    cdef bint has_best, has_secants
    cdef int* whole  # the integer variables
    cdef const double* shift
    cdef double* posed  # the box that the relaxation has
    cdef double* spare
    cdef double* best
    cdef int8_t* sides
    cdef list arrays

    cdef double spent(self) noexcept nogil
    cdef void pose(self) noexcept nogil
    cdef double evaluate(self, int64_t most_steps) except? -1 nogil
    cdef bint is_within_box(self) noexcept nogil
    cdef double granted(self) noexcept nogil
    cdef bint closes(self, double bound) noexcept nogil
    cdef bint fix_by_slopes(self, double bound) noexcept nogil
    cdef int count_fractional(self, const double* x) noexcept nogil
    cdef double secant_error(self, int j, double value) noexcept nogil
    cdef int try_rounded(self, const double* x) except -1 nogil
    cdef bint is_tight(self, const double* x) noexcept nogil
    cdef int add_cut(
        self, int count, const int* index, const double* value, double limit
    ) except -1 nogil
    cdef double settle(self) except? -1 nogil
    cdef int read_incumbent(self) except -1
