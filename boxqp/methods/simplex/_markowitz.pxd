from libc.stdint cimport uint8_t

from boxqp.linalg._deadline cimport Deadline
from boxqp.methods.simplex._lists cimport Lists


cdef struct Pivots:
    int count
    int* order  # their rows, in the order of elimination
    int* column  # by row, or -1
    int* row  # by column, or -1
    double* value  # by row
    Lists* lower  # by pivot row: the multiples of it that were taken from other rows
    Lists* upper  # by pivot row: its entries in the columns that were left
    double threshold  # the least share of its column's largest entry that a pivot may have
    double negligible  # a column with nothing larger depends on the others
    double work


cdef struct Buckets:
    int* first  # by count of entries
    int* after
    int* before  # or, for the first of a bucket, -2 - its count


cdef class Markowitz:
    cdef list owner
    cdef Lists columns, rows
    cdef Buckets column_buckets, row_buckets
    cdef Pivots* pivots
    cdef int m, live_rows, live_columns
    cdef Py_ssize_t entries
    cdef double* largest  # by column, or -1 until it is needed
    cdef double* multiplier
    cdef int* seen
    cdef uint8_t* is_long  # by row: it is in no bucket, and may list columns that have left it
    cdef double* dense

    cdef int eliminate(self, Pivots* pivots, Deadline deadline) except -1 nogil
    cdef double largest_in(self, int j) noexcept nogil
    cdef void leave_row(self, int i, int j) noexcept nogil
    cdef void relink_row(self, int i) noexcept nogil
    cdef void drop(self, int j) noexcept nogil
    cdef int search(self, int* row) noexcept nogil
    cdef int pivot_on(self, int r, int c) except -1 nogil
    cdef int update_column(self, int j, int r, double times) except -1 nogil
    cdef int finish_dense(self, Deadline deadline) except -1 nogil


cdef inline void record_pivot(Pivots* pivots, int i, int j, double value) noexcept nogil:
    pivots.order[pivots.count], pivots.column[i], pivots.row[j] = i, j, i
    pivots.value[i] = value
    pivots.count += 1
