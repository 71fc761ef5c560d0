from libc.stdint cimport int64_t

from boxqp.linalg._pivoted cimport PivotedFactor


cdef class Sweeps:
    cdef readonly int order
    cdef readonly int64_t entries
    cdef list owned
    cdef int* index  # the matrix's column at each position
    cdef int64_t* start
    cdef int* row
    cdef int* column  # NULL unless the columns are very short
    cdef double* value
    cdef double* scale
    cdef double* inverse
    cdef double* coupling  # between a position and the next

    cdef void copy_entries(self, PivotedFactor factor, int* position) noexcept nogil
    cdef void forward(self, double* x) noexcept nogil
    cdef void forward_sparse(self, double* x) noexcept nogil
    cdef void divide(self, const double* x, double* out) noexcept nogil
    cdef void backward(self, double* x) noexcept nogil
