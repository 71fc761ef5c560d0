from boxqp.core.cones._product cimport ProductCone
from boxqp.methods.interior.conic._point cimport Point
from boxqp.methods.interior.conic._system cimport ConicSystem


cdef struct Direction:
    double* change  # of the unknowns
    double* dual  # W dz
    double coupling  # its product with the residuals


cdef class Newton:
    cdef Point point
    cdef ProductCone cone
    cdef ConicSystem system
    cdef list owned
    cdef double* rhs
    cdef double* work
    cdef double* force
    cdef double* scaled_residual

    cdef Direction allocate_direction(self) except *
    cdef int factorize(self, double rho, double delta) except -1 nogil
    cdef int find(self, double share, const double* aim, Direction* d, int steps) except -1 nogil
