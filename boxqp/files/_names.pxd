from libc.stdint cimport uint64_t


cdef struct Field:
    const unsigned char* start
    Py_ssize_t size


cdef struct Slot:
    uint64_t key
    const unsigned char* start
    int size  # 0 if the slot is free
    int index


cdef class Names:
    cdef object storage
    cdef Slot* slots
    cdef uint64_t multiplier
    cdef int bits, count

    cdef int find(self, Field name) noexcept
    cdef int add(self, Field name) except -1
    cdef Slot* slot(self, uint64_t key, Field name) noexcept
    cdef int grow(self) except -1
