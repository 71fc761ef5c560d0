from libc.stdint cimport int64_t, uint8_t

from boxqp.linalg._matrix cimport Matrix
from boxqp.linalg._rows cimport Rows


cdef class Domain:
    cdef int n, m, head, waiting
    cdef int64_t visited  # entries of rows, as a measure of work
    cdef Matrix A
    cdef Rows rows
    cdef const uint8_t* integer
    cdef double* lower
    cdef double* upper  # follows `lower`, so that a box is one array
    cdef int* queue
    cdef uint8_t* queued
    cdef list arrays

    cdef void store(self, double* box) noexcept nogil
    cdef void load(self, const double* box) noexcept nogil
    cdef void wake(self, int i) noexcept nogil
    cdef void wake_all(self) noexcept nogil
    cdef void narrow(self, int j, double lower, double upper) noexcept nogil
    cdef bint propagate(self) noexcept nogil
    cdef bint apply_limit(self, int i, double sign, double limit) noexcept nogil
    cdef double dust_of(self, int i) noexcept nogil
    cdef bint is_fixed_integer(self, int j) noexcept nogil
    cdef void cap(self, int j, bint above, double value, double margin) noexcept nogil
