from libc.stdint cimport uint8_t


cdef class Rows:
    cdef readonly int n, count, room
    cdef int* start
    cdef int* index
    cdef double* value
    cdef double* lower
    cdef double* upper
    cdef Py_ssize_t entry_room
    cdef list arrays

    cdef int reserve(self, Py_ssize_t entries) except -1 nogil
    cdef int append(
        self, int length, const int* index, const double* value, double lower, double upper
    ) except -1 nogil
    cdef void remove(self, const uint8_t* unwanted) noexcept nogil
    cdef double activity(self, int i, const double* x) noexcept nogil
