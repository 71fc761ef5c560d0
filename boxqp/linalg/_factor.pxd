from libc.math cimport copysign, fabs
from libc.stdint cimport uint8_t

from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._matrix cimport Matrix


cdef class Factor:
    cdef readonly int replaced
    cdef readonly double flops, entries

    cdef int compute(
        self, Matrix M, Deadline deadline, const double* added, const uint8_t* wanted,
        const double* floor,
    ) except -1 nogil
    cdef int apply_inverse(
        self, const double* rhs, double* out, const double* weight
    ) except -1 nogil


cdef struct Pivots:
    double* value
    double* inverse
    const double* least  # the least acceptable pivot, with the sign that the pivot must have
    bint replaces
    int failed, replaced


cdef inline bint accept(Pivots* pivots, int j, double pivot) noexcept nogil:
    cdef double least = pivots.least[j]
    if not (pivot > least if least >= 0 else pivot < least):
        if not pivots.replaces:
            pivots.failed = j
            return False
        pivot = replacement(pivot, least)
        pivots.replaced += 1
    pivots.value[j], pivots.inverse[j] = pivot, 1 / pivot
    return True


cdef inline double replacement(double pivot, double least) noexcept nogil:
    """The pivot is noise of about this size, which also keeps its column of L moderate."""
    return copysign(max(2 * fabs(least), 10 * fabs(pivot)), least)
