from boxqp.methods.simplex._basis cimport Basis


cdef int push_values(Basis basis, double most_work) except -1 nogil
cdef int push_multipliers(Basis basis, double most_work) except -1 nogil
