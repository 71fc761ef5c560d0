from libc.stdint cimport int8_t

from boxqp.core._relaxation cimport Relaxation
from boxqp.linalg._rows cimport Rows
from boxqp.search.tree.integer._inverse cimport Inverse, Response


cdef class ActiveSet(Relaxation):
    cdef Rows rows
    cdef Inverse inverse
    cdef int total, unrefreshed, kept_unrefreshed
    cdef bint rows_changed, stale, kept_stale, shifted, restored
    cdef double kept_objective
    cdef double[2] tolerance  # of the free and of the held
    cdef Response first, second
    cdef double* cost
    cdef double* lower
    cdef double* upper
    cdef double* weight
    cdef double* control
    cdef double* dependent
    cdef double* least
    cdef double* most
    cdef double* kept
    cdef double* image
    cdef int8_t* side
    cdef int8_t* kept_side
    cdef int8_t* wanted
    cdef int* listed
    cdef list arrays

    cdef void enrol_row(self, int i) noexcept nogil
    cdef void place(self, int k, int8_t side) noexcept nogil
    cdef double hold(self, int k, int8_t side) noexcept nogil
    cdef int8_t natural_side(self, int k) noexcept nogil
    cdef double exchange(self, int k, bint rising) noexcept nogil
    cdef void publish(self) noexcept nogil
    cdef void refresh(self) noexcept nogil
    cdef bint refine(self) noexcept nogil
    cdef void invert_afresh(self) noexcept nogil
    cdef void adopt_wanted(self) noexcept nogil
    cdef bint adopt(self, int k, int pending) noexcept nogil
