from libc.stdint cimport int64_t, uint8_t

from boxqp.linalg._deadline cimport Deadline

cdef enum:
    BLOCK = 48  # pivots whose updates are applied together

cpdef enum Aim:
    FACTORIZE  # take any stable pivot
    MODIFY  # take sufficient pivots, and change the diagonal once that is proved necessary
    SEARCH  # take sufficient pivots, and stop at the first proof of negative curvature


cdef struct Front:
    double* values  # the lower triangle by columns; finished columns hold L
    double* scaled  # L D for the pending pivots, and room for two candidates
    int* index  # each row's place in the elimination order
    int size
    int summed  # the leading rows, which may be pivots
    int done
    int pending  # pivots whose update of the remaining columns is still owed
    double* inverse  # of each pivot block: its diagonal, and the entry below it
    double* coupling

    # What holds for the whole factorization. Arrays are by place in the elimination order.
    Aim aim
    bint proved  # H is known not to be sufficient
    bint dominant  # all of H has had its remedy, so that only rounding spoils a pivot
    int witness  # the row of the front that has just proved it, or -1
    int positive, negative
    double[2] threshold  # for a variable and for a constraint
    double[2] zero
    const uint8_t* is_constraint
    uint8_t* dropped
    double* remedy  # what each diagonal entry gains once H is proved insufficient
    double* added


cdef int eliminate(Front* front, Deadline deadline) except -1 nogil
cdef void drop(Front* front, int j) noexcept nogil


cdef inline double* entry(Front* front, int i, int j) noexcept nogil:
    return front.values + <int64_t>j * front.size + i


cdef inline bint is_constraint(Front* front, int i) noexcept nogil:
    return front.is_constraint[front.index[i]]
