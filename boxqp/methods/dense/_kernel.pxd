from libc.stdint cimport int8_t

from boxqp._qp cimport QP
from boxqp.linalg._deadline cimport Deadline


cpdef enum Outcome:
    RUNNING
    SOLVED
    INFEASIBLE
    UNBOUNDED
    STALLED


cdef class Workspace:
    cdef char* memory
    cdef Py_ssize_t used

    cdef int reserve(self, Py_ssize_t size) except -1
    cdef double* take(self, Py_ssize_t size) noexcept


cdef class Kernel(Workspace):
    cdef readonly long long steps
    cdef int n, m
    cdef QP qp
    cdef Deadline deadline
    cdef object dense_rows
    cdef const double* A
    cdef double tol
    cdef double* x
    cdef double* value
    cdef double* lower
    cdef double* upper
    cdef double* multiplier
    cdef double* length
    cdef int8_t* side

    cdef int allocate(self, int n, int m, double tol, Py_ssize_t extra) except -1
    cdef bint load(self, QP qp, Deadline deadline) except -1
    cdef void evaluate(self) noexcept nogil
    cdef double normal_length(self, int c) noexcept nogil
    cdef double term_size(self, int c) noexcept nogil
    cdef int8_t reached_side(self, int c, double distance) noexcept nogil
    cdef int advance(self, long long limit) except -1 nogil
    cpdef int run(self, long long limit) except -1
    cpdef tuple point(self)
