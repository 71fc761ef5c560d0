from boxqp.methods.simplex._basis cimport Basis


cdef int choose_blocking(Basis basis, double sign, double* step) noexcept nogil
cdef int move_along(Basis basis, int k, double sign, double step, int p) except -1 nogil
cdef void begin_primal(Basis basis) noexcept nogil
cdef int primal_steps(Basis basis) except -1 nogil
