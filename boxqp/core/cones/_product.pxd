cdef class ProductCone:
    cdef readonly int lines, cones, size
    cdef readonly double degree
    cdef list owned
    cdef const double* weight
    cdef const int* start  # of each cone, counted from the first cone's first entry
    cdef double* w  # on a line, W itself; on a cone, its point w
    cdef double* eta
    cdef double* centre  # W z, which is also W^-1 s
    cdef double* determinant  # of the centre, in each cone

    cdef bint scale(self, const double* s, const double* z) noexcept nogil
    cdef void apply(self, const double* v, double* out) noexcept nogil
    cdef void apply_inverse(self, const double* v, double* out) noexcept nogil
    cdef double aim(
        self, const double* ds, const double* dz, double target, double* out
    ) noexcept nogil
    cdef double approach(self, const double* d) noexcept nogil
