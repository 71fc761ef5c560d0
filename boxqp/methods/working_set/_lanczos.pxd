from boxqp.methods.working_set._projector cimport Projector
from boxqp.methods.working_set._system cimport System


cdef class Lanczos:
    cdef System system
    cdef object storage
    cdef double* basis
    cdef double* images

    cdef void sharpen(
        self, Projector projector, double* direction, const double* image
    ) noexcept nogil
