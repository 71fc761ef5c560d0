from boxqp._qp cimport QP
from boxqp.linalg._rows cimport Rows


cdef class DualBound:
    cdef QP qp
    cdef Rows rows
    cdef const double* shift
    cdef double* slope  # of the last Lagrangian, and zero where it proves nothing
    cdef double* size
    cdef double* diagonal
    cdef double total, magnitude
    cdef list arrays

    cdef double bound(
        self, const double* x, const double* y, const double* lower, const double* upper
    ) noexcept nogil
    cdef bint refutes(
        self, const double* y, const double* lower, const double* upper
    ) noexcept nogil
    cdef void add_rows(self, const double* y, double noise) noexcept nogil
    cdef void add_box(
        self, const double* x, const double* lower, const double* upper
    ) noexcept nogil
