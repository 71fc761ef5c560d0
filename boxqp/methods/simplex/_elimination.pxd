from boxqp.linalg._deadline cimport Deadline
from boxqp.methods.simplex._lists cimport Lists
from boxqp.methods.simplex._markowitz cimport Markowitz, Pivots


cdef class Elimination:
    cdef list owner
    cdef Markowitz kernel
    cdef Lists rows
    cdef int m
    cdef int* left  # entries in each column, then in each row
    cdef int* queue

    cdef int run(
        self, const Lists* columns, const int* chosen, int count, Pivots* pivots, Deadline deadline
    ) except -1 nogil
    cdef int column_singletons(
        self, const Lists* columns, const int* chosen, int count, Pivots* pivots
    ) except -1 nogil
    cdef int row_singletons(
        self, const Lists* columns, const int* chosen, int count, Pivots* pivots
    ) except -1 nogil
