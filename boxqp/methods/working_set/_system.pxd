from boxqp.linalg._matrix cimport Matrix


cdef class System:
    cdef readonly int n, m, size, bandwidth
    cdef readonly Matrix K
    cdef readonly object scale, unit, diagonal
    cdef readonly double curvature
    cdef object owned
    cdef const int* start
    cdef const int* split  # where each column passes from H to A
    cdef const int* row
    cdef const double* entry

    cdef double multiply_hessian(self, const double* x, double* out) noexcept nogil
    cdef void extend(self, double* x) noexcept nogil
    cdef void add_normal(self, int k, double factor, double* out) noexcept nogil
