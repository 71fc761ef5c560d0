from libc.stdint cimport uint8_t

from boxqp.linalg._rows cimport Rows


cdef struct Sum:  # a sparse vector that is being added up
    double* value
    double* size  # of each entry's terms
    int* index
    int count


cdef struct Term:  # weight * t, where 0 <= t <= width is a distance from a limit
    int source  # a variable, or n + a row
    bint whole
    double weight, distance, width
    double limit, unit  # the source's value is limit + unit * t
    double result  # its coefficient in the cut


cdef class Inequality:
    cdef Rows rows
    cdef int n, count
    cdef const double* lower
    cdef const double* upper
    cdef const uint8_t* integer
    cdef double* step  # of each row's value; zero if it has none
    cdef Sum sum, cut
    cdef Term* terms
    cdef double capacity, capacity_size, limit
    cdef double* sorted
    cdef list arrays

    cdef void find_steps(self) noexcept nogil
    cdef void clear(self) noexcept nogil
    cdef void add_row(self, int i, double multiplier) noexcept nogil
    cdef bint measure(self, double sign, const double* point) noexcept nogil
    cdef void complement(self, Term* term) noexcept nogil
    cdef double round(self, double divisor) noexcept nogil
    cdef double cover(self) noexcept nogil
    cdef double depth(self) noexcept nogil
    cdef bint state(self) noexcept nogil
