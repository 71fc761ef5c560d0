from libc.stdint cimport int8_t, int64_t, uint8_t

from boxqp.linalg._deadline cimport Deadline


cpdef enum Outcome:
    SOLVED = 0
    CUT_OFF = 1  # the multipliers show that the minimum lies above the cutoff
    INFEASIBLE = 2  # `y` holds multipliers that contradict the limits
    UNBOUNDED = 3  # `x` is feasible, and `ray` falls without end
    OUT_OF_STEPS = 4
    FAILED = 5  # rounding defeated the method; another solve may still succeed


cdef class Relaxation:
    cdef readonly int n, m
    cdef readonly double objective  # x'Px/2 + q'x, an estimate from below until SOLVED
    cdef readonly int64_t iterations, factorizations  # over all solves
    # The last solve's answer. `add_row` may move these arrays.
    cdef double* x
    cdef double* activity  # Ax
    cdef double* y
    cdef double* z
    cdef double* ray

    cdef void set_bound(self, int j, double lower, double upper) noexcept nogil
    cdef void set_row_limits(self, int i, double lower, double upper) noexcept nogil
    cdef void set_cost(self, int j, double cost) noexcept nogil
    cdef int add_row(
        self, int count, const int* index, const double* value, double lower, double upper
    ) except -1 nogil
    cdef int remove_rows(self, const uint8_t* unwanted) except -1 nogil
    cdef int solve(self, double cutoff, int64_t most_steps, Deadline deadline) except -1 nogil
    cdef void save(self, int8_t* sides) noexcept nogil
    cdef void restore(self, const int8_t* sides, int rows) noexcept nogil
    cdef int checkpoint(self) except -1 nogil
    cdef int roll_back(self) except -1 nogil
    cdef int tableau_row(self, int k, int* index, double* value) except -1 nogil
