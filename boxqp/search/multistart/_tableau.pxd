from libc.stdint cimport int64_t, uint64_t

from boxqp.linalg._matrix cimport Matrix


cdef struct Term:
    int row
    double value


cdef struct Column:
    Term* terms
    int size, capacity
    double curvature  # the walk's cache, which is NaN after any change


cdef class Tableau:
    cdef int n, m, words
    cdef int64_t stored, work
    cdef Column* columns
    cdef int* basic
    cdef int* row_of
    cdef int* row_size
    cdef int* listed
    cdef int* place
    cdef uint64_t* pattern
    cdef list arrays

    cdef int load(self, Matrix A) except -1 nogil
    cdef int list_row(self, int row) noexcept nogil
    cdef int pivot(self, int row, int entering) except -1 nogil
    cdef void drop(self, int variable) noexcept nogil
    cdef int eliminate(self, int variable, int row, Column* source) except -1 nogil
    cdef int reserve(self, Column* column, int capacity) except -1 nogil
    cdef void toggle(self, int row, int variable, int change) noexcept nogil
