from libc.stdint cimport int8_t

from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._matrix cimport Matrix
from boxqp.methods.dense._kernel cimport Kernel
from boxqp.methods.dense._pieces cimport Pieces
from boxqp.verify._convex cimport ConvexVerifier

cdef double ROUNDING  # a sum this much smaller than its terms is noise


cdef class Face(Kernel):
    cdef bint has_metric, is_diagonal
    cdef int count, deletions
    cdef double extent
    cdef Py_ssize_t unpolled
    cdef const double* cost
    cdef const double* units
    cdef double* L
    cdef double* U
    cdef double* R
    cdef double* member_length
    cdef double* normal
    cdef double* free_part
    cdef double* coordinates
    cdef double* rates
    cdef int* members
    cdef int8_t* excused
    cdef Pieces pieces  # None without soft rows

    cpdef bint factorize(self, Matrix P, Deadline deadline, ConvexVerifier prover=*) except -1
    cdef void into_metric(self, double* vector) noexcept nogil
    cdef int pace(self) except -1 nogil
    cdef double transform_normal(self, int c) noexcept nogil
    cdef double split_normal(self, double length, double* spread) noexcept nogil
    cdef void append(self, int c, int8_t side, double length, double rest) noexcept nogil
    cdef int remove(self, int position) except -1 nogil
    cdef void move(self, double step) noexcept nogil
    cdef int adopt(self, const int8_t* wanted) except -1 nogil
    cdef int offer(self, int c, int8_t side) except -1 nogil
    cdef bint drop_wrong_signs(self) except -1 nogil
    cdef int minimize_from_scratch(self) except -1 nogil
    cdef double measure_residuals(self) noexcept nogil
    cdef void correct(self) noexcept nogil
    cdef void correct_multipliers(self) noexcept nogil

    cdef inline double limit_of(self, int c) noexcept nogil:
        return self.upper[c] if self.side[c] > 0 else self.lower[c]

    cdef inline double harmless(self, int c) noexcept nogil:
        """A violation far below what the verifier would notice."""
        return 1e-3 * self.tol * (1 if self.units == NULL else self.units[c])

    cdef inline double noise(self, int c) noexcept nogil:
        """A violation that the rounding of x as a whole may have caused."""
        return ROUNDING * self.extent * self.normal_length(c)
