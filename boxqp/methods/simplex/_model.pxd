from libc.math cimport INFINITY
from libc.stdint cimport int8_t, int64_t, uint8_t

from boxqp.core._relaxation cimport Relaxation
from boxqp.linalg._deadline cimport Deadline
from boxqp.methods.simplex._lists cimport Lists
from boxqp.methods.simplex._ranking cimport Ranking
from boxqp.methods.simplex._tableau cimport Tableau


cdef enum:  # sides
    LOWER = -1
    BASIC = 0
    UPPER = 1
    LOOSE = 2


cdef class Model(Relaxation):
    # Scaled, and by constraint: first the bounds, then the rows.
    cdef Lists rows
    cdef int room
    cdef double objective_unit
    cdef public double tolerance
    cdef double* unit
    cdef double* lower
    cdef double* upper
    cdef double* cost
    cdef double* weight  # for pricing
    cdef int8_t* side
    cdef int8_t* saved_side
    cdef double* saved_weight
    cdef bint has_checkpoint, saved_factors
    cdef bint under_way  # whether a solve was cut short, and nothing has changed since
    # These are made anew when the rows have changed.
    cdef bint prepared
    cdef list workspace
    cdef Tableau tableau
    cdef Ranking ranking
    cdef double* low  # the limits as the method has shifted them
    cdef double* high
    cdef Deadline deadline
    cdef int64_t last_step

    cdef int grow(self, int rows) except -1 nogil
    cdef int prepare(self) except -1
    cdef int enter(self, int64_t most_steps, Deadline deadline) except -1 nogil
    cdef int factorize(self) except -1 nogil
    cdef void publish_point(self, const double* value) noexcept nogil


cdef inline int8_t nearest_side(double value, double lower, double upper) noexcept nogil:
    if lower == -INFINITY and upper == INFINITY:
        return LOOSE
    return LOWER if value - lower <= upper - value else UPPER


cdef inline int8_t existing_side(int8_t side, double lower, double upper) noexcept nogil:
    """The side at which a constraint is held that was held at `side` under other limits."""
    if (side == LOWER and lower > -INFINITY) or (side == UPPER and upper < INFINITY):
        return side
    return nearest_side(0, lower, upper)
