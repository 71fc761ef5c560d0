from libc.stdint cimport uint8_t

from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._factor cimport Pivots
from boxqp.linalg._structure cimport Structure


cdef int eliminate_thin(
    Structure s, const double* values, const uint8_t* included, double* L, Pivots* pivots,
    Deadline deadline,
) except -1 nogil
cdef void forward_thin(Structure s, const double* L, double* x) noexcept nogil
cdef void backward_thin(
    Structure s, const double* L, const double* inverse, double* x, double* out
) noexcept nogil
