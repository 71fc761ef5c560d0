from libc.stdint cimport int64_t, uint8_t

from boxqp.methods.working_set._schur cimport SchurComplement
from boxqp.methods.working_set._sweeps cimport Sweeps
from boxqp.methods.working_set._system cimport System


cdef class Projector:
    cdef readonly int freedom, changes
    cdef readonly int64_t entries
    cdef System system
    cdef Sweeps sweeps
    cdef SchurComplement complement
    cdef int order, bandwidth
    cdef list owned
    cdef uint8_t* present  # free variables and working rows
    cdef int* members  # the reference matrix's columns, in the order of elimination
    cdef int* place  # the inverse, with -1 for a column outside it
    cdef int* slot  # each column's border, or -1
    cdef int* bordered  # each border's column
    cdef double* softening  # each border's delta, or 0
    cdef int64_t* spike_start  # each border after the forward sweep, by its nonzeros
    cdef int* spike_row
    cdef double* spike_value
    cdef int64_t spike_room
    cdef const double* shift
    cdef const double* diagonal
    cdef double* packed
    cdef double* solved
    cdef double* short_rhs
    cdef double* short_solution
    cdef double* defect
    cdef double* correction

    cdef bint uses_hessian(self) noexcept nogil
    cdef bint is_full(self) noexcept nogil
    cdef void solve(self, const double* rhs, double* out) noexcept nogil
    cdef double project(self, double* gradient, double* dual, double* out) noexcept nogil
    cdef double purify(self, double* v) noexcept nogil
    cdef bint impose(self, int k) noexcept nogil
    cdef void release(self, int k) noexcept nogil
    cdef void unsoften(self) noexcept nogil
    cdef double prepare_border(self, int k, double* diagonal) noexcept nogil
    cdef void append_border(self, int k, double diagonal) noexcept nogil
    cdef void remove_border(self, int p) noexcept nogil
    cdef double spike_dot(self, int p, const double* x) noexcept nogil
    cdef bint keeps(self, int i, int k) noexcept nogil
