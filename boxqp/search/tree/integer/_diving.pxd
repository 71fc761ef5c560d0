from libc.stdint cimport uint64_t

from boxqp.search.tree.integer._branching cimport Branching
from boxqp.search.tree.integer._subproblem cimport Subproblem


cdef class Diver:
    cdef Subproblem problem
    cdef Branching branching
    cdef int dives
    cdef uint64_t seed
    cdef double work
    cdef int* locks  # for each variable, the rows that a step down and a step up may violate
    cdef double* box
    cdef double* before
    cdef double* point
    cdef list arrays

    cdef int dive(self, const double* x) except -1 nogil
    cdef int descend(self, int rule) except -1 nogil
    cdef void round_entry(self, int j, bint up) noexcept nogil
    cdef void round_several(self, int rule, int count) noexcept nogil
    cdef int follow(self) except -1 nogil
    cdef int round_in_turn(self) except -1 nogil
    cdef int pick(self, int rule, bint* up) noexcept nogil
