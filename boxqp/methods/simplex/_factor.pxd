from libc.stdint cimport int64_t, uint64_t

from boxqp.methods.simplex._lists cimport Lists, Vector
from boxqp.methods.simplex._markowitz cimport Pivots


cdef struct Order:
    int length
    int* row  # by place; an update leaves m, which is a row of zeros, in the place it vacates
    int* place  # by row


cdef class Factor:
    cdef list owner
    cdef int m, updates, most_updates
    cdef int64_t serial  # which elimination it stems from
    cdef double cost, waste  # of that elimination, and what the updates have added to solves since
    cdef double work  # of the solves, for its user to collect
    cdef Py_ssize_t entries, growth
    cdef Lists lower_columns, lower_rows, upper_columns, upper_rows, etas
    cdef Lists kept  # the partial results that an update needs
    cdef Order lower_order, upper_order
    cdef double* pivot
    cdef int* eta_row
    cdef uint64_t* marks

    cdef int adopt(self, const Pivots* pivots) except -1 nogil
    cdef int copy_from(self, Factor other) except -1 nogil
    cdef void solve(self, Vector* vector, double drop, bint keep) noexcept nogil
    cdef void solve_transposed(self, Vector* vector, double drop, bint keep) noexcept nogil
    cdef double size(self) noexcept nogil
    cdef int replace(self, int p, double entry) except -1 nogil
