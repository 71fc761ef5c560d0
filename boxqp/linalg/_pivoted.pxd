from libc.stdint cimport int64_t, uint8_t

from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._front cimport Front
from boxqp.linalg._matrix cimport Matrix
from boxqp.linalg._structure cimport Structure


cdef struct Store:  # memory that grows, since delayed pivots make its need unknown
    char* data
    int64_t capacity


cdef struct Block:  # a finished front's columns of L, or the remainder that waits for its parent
    int64_t values
    int64_t index
    int size
    int width  # the pivots taken, or the rows delayed
    int parent


cdef class PivotedFactor:
    cdef readonly Structure structure
    cdef readonly int variables
    cdef readonly int64_t entries
    cdef readonly double flops
    cdef list owned
    cdef dict trail

    cdef Front front
    cdef Store L, rows, stack, stack_rows, workspace
    cdef Block* finished
    cdef Block* waiting
    cdef int finished_count, waiting_count, eliminated
    cdef int64_t rows_used
    cdef int* place
    cdef int* offset
    cdef double* scale
    cdef double* inverse
    cdef double* coupling
    cdef double* x
    cdef double* packed

    cdef int factorize_fronts(self, Matrix M, Deadline deadline) except -1 nogil
    cdef int open_front(self, int node, int eldest, bint whole) except -1 nogil
    cdef void assemble(self, Matrix M, int node, int eldest, bint whole) noexcept nogil
    cdef int close_front(self, int parent) except -1 nogil
    cdef void substitute_backwards(self, double* x) noexcept nogil
    cdef void solve_into(self, const double* rhs, double* out) noexcept nogil
