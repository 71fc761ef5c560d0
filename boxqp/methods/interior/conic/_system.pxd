from boxqp.methods.interior._system cimport NewtonSystem


cdef class ConicSystem(NewtonSystem):
    cdef int first_cone, unknowns, cones
    cdef const int* start  # of each cone, counted from `first_cone`
    cdef double* scale  # the units that are in force, with those of the extra unknowns
    cdef double* slack_pivot  # how far each cone's diagonal may be off by rounding

    cdef void place_cones(self, const double* eta, const double* w) noexcept nogil
    cdef void place_short(self, int j, int size, double eta, const double* w) noexcept nogil
    cdef void place_long(
        self, int j, int size, int extra, double eta, const double* w
    ) noexcept nogil
    cdef int decompose(self, double rho, double delta) except -1 nogil
    cdef void expect(self, double dual, double primal) noexcept nogil
