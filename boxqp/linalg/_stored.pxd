from libc.stdint cimport uint8_t

from boxqp.linalg._factor cimport Factor
from boxqp.linalg._structure cimport Structure


cdef class StoredFactor(Factor):
    cdef readonly Structure structure
    cdef list owned
    cdef double* L
    cdef double* pivot  # D; before a column's turn, its diagonal entry
    cdef double* inverse
    cdef uint8_t* included
    cdef double* x  # for updates, and zero between them
    cdef double* solution  # in the factor's order
    cdef double* packed  # one supernode's rows of it

    cdef void solve_into(self, const double* rhs, double* out) noexcept nogil
    cdef void forward(self) noexcept nogil
    cdef void backward(self, double* out) noexcept nogil
