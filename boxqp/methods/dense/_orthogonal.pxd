from libc.stdint cimport int8_t

from boxqp.methods.dense._kernel cimport Workspace


cdef class OrthogonalFactors(Workspace):
    cdef int n, free, count
    cdef const double* A
    cdef double* Q
    cdef double* R
    cdef double* weights
    cdef double* work
    cdef int* members

    cdef void reset(self, const double* A, const int8_t* fixed) noexcept nogil
    cdef bint add(self, int c, double least) noexcept nogil
    cdef void drop(self, int c) noexcept nogil
    cdef double* null_basis(self) noexcept nogil
