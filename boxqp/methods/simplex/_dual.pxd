from boxqp.methods.simplex._basis cimport Basis


cdef int choose_entering(
    Basis basis, double sign, double slope, double least_pivot, int* flips
) noexcept nogil
cdef void begin_dual(Basis basis) noexcept nogil
cdef int dual_steps(Basis basis, double cutoff) except -1 nogil
