from boxqp._qp cimport QP


cdef class Point:
    cdef readonly QP qp
    cdef readonly object x, gradient, diagonal, negligible
    cdef readonly double objective, error
    cdef readonly bint is_rough
    cdef double* value
    cdef double* slope
    cdef double* curvature  # the diagonal of P
    cdef double* limit  # `negligible`: the size below which an entry of the gradient counts as zero
    cdef double goal

    cdef void evaluate(self) noexcept nogil
