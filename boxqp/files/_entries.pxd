cdef packed struct Entry:
    int row
    int column
    double value
    long long line


cdef class Entries:
    cdef object storage
    cdef Entry* entries
    cdef Py_ssize_t size, capacity

    cdef int add(self, int row, int column, double value, Py_ssize_t line) except -1
