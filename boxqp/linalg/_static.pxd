from libc.stdint cimport int64_t

from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._factor cimport Pivots
from boxqp.linalg._stored cimport StoredFactor
from boxqp.linalg._supernodal cimport Supernodal


cdef class StaticFactor(StoredFactor):
    cdef readonly int failed
    cdef double* least
    cdef Supernodal blocks
    cdef int* links
    cdef int64_t* places

    cdef int index_rows(self) except -1
    cdef int factorize_by_rows(
        self, const double* values, Pivots* pivots, Deadline deadline
    ) except -1 nogil
