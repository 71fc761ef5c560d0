"""A growing list of matrix entries, each with the line that gave it."""

from cpython.bytearray cimport PyByteArray_AS_STRING, PyByteArray_Resize

import numpy as np

ENTRY = np.dtype([("row", "i4"), ("column", "i4"), ("value", "f8"), ("line", "i8")])


cdef class Entries:
    def __cinit__(self):
        self.storage = bytearray()

    cdef int add(self, int row, int column, double value, Py_ssize_t line) except -1:
        if self.size == self.capacity:
            # This can grow in place, where a larger array would be a copy.
            PyByteArray_Resize(self.storage, (2 * self.capacity + 64) * sizeof(Entry))
            self.entries = <Entry*>PyByteArray_AS_STRING(self.storage)
            self.capacity = 2 * self.capacity + 64
        self.entries[self.size] = Entry(row, column, value, line)
        self.size += 1
        return 0

    def array(self):
        """The entries in the file's order, as records of row, column, value and line."""
        return np.frombuffer(self.storage, ENTRY, self.size)
