from libc.stdint cimport int64_t, uint8_t

from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._matrix cimport Matrix
from boxqp.linalg._stored cimport StoredFactor
from boxqp.linalg._thin cimport Batch


cdef class StaticFactor(StoredFactor):
    cdef readonly int failed, replaced
    cdef double* least  # the least acceptable pivot, with the sign that the pivot must have
    cdef double* scratch
    cdef bint replaces
    cdef int* links
    cdef int64_t* places

    cdef int index_rows(self) except -1
    cdef int compute(
        self, Matrix M, Deadline deadline, const double* added, const uint8_t* wanted,
        const double* floor,
    ) except -1 nogil
    cdef bint accept(self, int j, double pivot) noexcept nogil
    cdef int factorize_by_rows(self, const double* values, Deadline deadline) except -1 nogil
    cdef int factorize_by_blocks(self, Matrix M, Deadline deadline) except -1 nogil
    cdef void assemble(self, Matrix M, int node, const int* place) noexcept nogil
    cdef int apply_descendant(
        self, int source, int top, int node, const int* place, Batch* batch
    ) noexcept nogil
    cdef bint factorize_panel(
        self, double* block, int rows, int width, int ld, int j
    ) noexcept nogil
