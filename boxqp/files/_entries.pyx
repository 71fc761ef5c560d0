"""A growing list of matrix entries, each with the line that gave it."""

cimport numpy as cnp

import numpy as np

cnp.import_array()

ENTRY = np.dtype([("row", "i4"), ("column", "i4"), ("value", "f8"), ("line", "i8")])


cdef class Entries:
    def __cinit__(self):
        self.storage = np.empty(0, ENTRY)

    cdef int add(self, int row, int column, double value, Py_ssize_t line) except -1:
        if self.size == self.capacity:
            larger = np.empty(2 * self.capacity + 64, ENTRY)
            larger.view(np.uint8)[:self.storage.nbytes] = self.storage.view(np.uint8)
            self.storage, self.capacity = larger, len(larger)
            self.entries = <Entry*>cnp.PyArray_DATA(larger)
        self.entries[self.size] = Entry(row, column, value, line)
        self.size += 1
        return 0

    def array(self):
        """The entries in the file's order, as records of row, column, value and line."""
        return self.storage[:self.size]
