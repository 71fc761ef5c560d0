"""Put lines together from numbered words and a value each."""

cimport numpy as cnp
from libc.math cimport isnan
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from boxqp.files._numbers cimport LONGEST_WRITTEN, write_number
from boxqp.linalg._arrays cimport doubles, empty, longs

import numpy as np

cnp.import_array()


cdef class Words:
    """Words that carry their own padding. They are stored end to end, which suits the cache."""

    cdef bytes text
    cdef object starts
    cdef Py_ssize_t count, longest

    def __cinit__(self, list words not None):
        encoded = [(<str>word).encode() for word in words]
        sizes = np.array([0, *map(len, encoded)], dtype=np.int64)
        self.text, self.starts = b"".join(encoded), sizes.cumsum()
        self.count, self.longest = len(words), sizes.max()

    def lines(self, fields, values):
        """For each row of `fields` its words, and then its value unless that is NaN."""
        cdef Py_ssize_t height, width, i, k, size = 0
        height, width = fields.shape
        cdef const int64_t* field = longs(fields, height * width)
        cdef const int64_t* start = longs(self.starts, self.count + 1)
        cdef const double* value = doubles(values, height)
        cdef const char* text = self.text
        storage = empty(height * (width * self.longest + LONGEST_WRITTEN + 1), cnp.NPY_UINT8)
        cdef char* out = <char*>cnp.PyArray_DATA(storage)
        cdef int64_t word
        for i in range(height):
            for k in range(width):
                word = field[i * width + k]
                if not 0 <= word < self.count:
                    raise IndexError(f"there is no word {word}")
                memcpy(out + size, text + start[word], start[word + 1] - start[word])
                size += start[word + 1] - start[word]
            if isnan(value[i]):
                while size and out[size - 1] == c" ":
                    size -= 1
            else:
                size += write_number(value[i], out + size)
            out[size] = c"\n"
            size += 1
        return out[:size].decode()
