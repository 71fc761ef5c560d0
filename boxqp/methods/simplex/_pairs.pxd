from libc.stdint cimport int8_t, uint64_t

from boxqp.methods.simplex._lists cimport Lists
from boxqp.methods.simplex._model cimport Model


cdef class Pairs(Model):
    cdef Lists hessian
    cdef int size  # n + m
    cdef double* zero  # by constraint: what counts as zero for its multiplier
    cdef double* reference  # by variable of the tableau: its weight in pricing
    cdef int* near
    cdef int8_t* move
    cdef int idle_steps
    cdef uint64_t random

    cdef void hold(self, int k, int8_t side) noexcept nogil
    cdef void true_data(self) noexcept nogil
    cdef int refactorize(self) except -1 nogil
    cdef double room_of(self, int t, double fall, bint dual) noexcept nogil
    cdef int choose_blocking(self, double sign, int target, bint dual, double* step) noexcept nogil
    cdef int follow(self, int k, bint dual) except -1 nogil
    cdef int pivot(self, int p, int t) except -1 nogil


cdef inline int value_index(int k, int n, int size) noexcept nogil:
    return k if k < n else size + k


cdef inline int multiplier_index(int k, int n, int size) noexcept nogil:
    return size + k if k < n else k
