from libc.stdint cimport int64_t, uint8_t, uint64_t

from boxqp._qp cimport QP
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._matrix cimport Matrix
from boxqp.search.multistart._tableau cimport Tableau


cdef enum:
    MOST_OFFERS = 24


cdef struct Step:
    double length  # signed
    double gain
    double merit  # the fall for each unit of distance
    bint stalls  # whether it changes little but the basis
    int row  # whose basic variable ends the step, or -1
    double limit  # where that variable, or else the moving one, then lies


cdef class Descent:
    cdef QP qp
    cdef Matrix P
    cdef Tableau tableau
    cdef Deadline deadline, closing
    cdef int n, size
    cdef uint64_t random
    cdef int64_t next_poll
    cdef double objective, least_gain, worthwhile
    cdef double* x
    cdef double* lower
    cdef double* upper
    cdef double* gradient
    cdef double* diagonal
    cdef double* scattered
    # The variables whose edges may lead downhill, as a ring.
    cdef int* queue
    cdef uint8_t* queued
    cdef int head, tail, stalls
    # Variables whose steps need a pivot.
    cdef int offers[MOST_OFFERS]
    cdef int offer_count, best_offer
    cdef double best_merit
    # What has happened since `commit`.
    cdef double* committed
    cdef int* moved
    cdef uint8_t* has_moved
    cdef int* departures
    cdef int moved_count, pivot_count, most_pivots
    cdef list arrays

    cdef int poll(self) except -1 nogil
    cdef int refresh(self) except -1 nogil
    cdef int choose_basis(self) except -1 nogil
    cdef int enter(self, int j, bint interior) except -1 nogil
    cdef void wake(self, int variable) noexcept nogil
    cdef int descend(self, int64_t effort) except -1 nogil
    cdef int examine(self, int j) except -1 nogil
    cdef int take_best_offer(self) except -1 nogil
    cdef Step best_step(self, int j) noexcept nogil
    cdef double slope(self, int j) noexcept nogil
    cdef double curvature(self, int j) noexcept nogil
    cdef Step step_along(self, int j, double sign, double slope) noexcept nogil
    cdef double shorten(
        self, int j, double sign, double length, bint uphill, Step* step, double* norm
    ) noexcept nogil
    cdef int take(self, int j, Step step) except -1 nogil
    cdef void move(self, int variable, double value) noexcept nogil
    cdef void commit(self) noexcept nogil
    cdef int undo(self) except -1 nogil
