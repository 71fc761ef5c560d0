from boxqp.methods.simplex._basis cimport Basis


cdef void publish_proof(Basis basis) noexcept nogil
cdef double publish(Basis basis, bint solved) noexcept nogil
