cdef class Deadline:
    cdef double started, ends, next_signal_check

    cdef int poll(self) except -1 nogil
