from boxqp.linalg._supernodal cimport Supernodal


cdef class Substitution:
    cdef Supernodal blocks
    cdef list owned
    cdef double* parts
    cdef const double* inverse
    cdef double* x
    cdef double* out

    cdef void forward(self) noexcept nogil
    cdef void backward(self, double* out) noexcept nogil
