"""Put lines together from numbered words and a value each."""

cimport numpy as cnp
from libc.math cimport isnan
from libc.stdint cimport int64_t
from libc.string cimport memcpy

from boxqp.files._numbers cimport LONGEST_WRITTEN, write_number
from boxqp.linalg._arrays cimport doubles, empty, longs

import numpy as np

cnp.import_array()

cdef enum:
    FULL_LINE = 72


cdef class Words:
    """Words that carry their own padding. They are stored end to end, which suits the cache."""

    cdef bytes text
    cdef object starts
    cdef Py_ssize_t count, longest, column
    cdef const int64_t* start

    def __cinit__(self, list words not None):
        encoded = [(<str>word).encode() for word in words]
        sizes = np.array([0, *map(len, encoded)], dtype=np.int64)
        self.text, self.starts = b"".join(encoded), sizes.cumsum()
        self.count, self.longest = len(words), sizes.max()
        self.start = longs(self.starts, self.count + 1)

    def lines(self, fields, values):
        """For each row of `fields` its words, and then its value unless that is NaN."""
        cdef Py_ssize_t height, width, i, k, size = 0
        height, width = fields.shape
        cdef const int64_t* field = longs(fields, height * width)
        cdef const double* value = doubles(values, height)
        storage = self.room(height, width)
        cdef char* out = <char*>cnp.PyArray_DATA(storage)
        for i in range(height):
            for k in range(width):
                size += self.write_word(field[i * width + k], out + size)
            if isnan(value[i]):
                while size and out[size - 1] == c" ":
                    size -= 1
            else:
                size += write_number(value[i], out + size)
            out[size] = c"\n"
            size += 1
        return out[:size].decode()

    def terms(self, fields, values):
        """Running text: each row's first word, its value unless that is NaN, and its other words.

        A term whose first word has no line break of its own begins a new line if the last is full.
        """
        cdef Py_ssize_t height, width, i, k, size = 0, first, line_start = -self.column
        height, width = fields.shape
        cdef const int64_t* field = longs(fields, height * width)
        cdef const double* value = doubles(values, height)
        storage = self.room(height, width)
        cdef char* out = <char*>cnp.PyArray_DATA(storage)
        for i in range(height):
            first = self.write_word(field[i * width], out + size)
            if first and out[size] == c"\n":
                line_start = size
            elif size - line_start > FULL_LINE:
                out[size], line_start, size = c"\n", size, size + 1
                self.write_word(field[i * width], out + size)
            size += first
            if not isnan(value[i]):
                size += write_number(value[i], out + size)
            for k in range(1, width):
                size += self.write_word(field[i * width + k], out + size)
        self.column = size - line_start
        return out[:size].decode()

    cdef object room(self, Py_ssize_t height, Py_ssize_t width):
        return empty(height * (width * self.longest + LONGEST_WRITTEN + 1), cnp.NPY_UINT8)

    cdef inline Py_ssize_t write_word(self, int64_t word, char* out) except -1:
        if not 0 <= word < self.count:
            raise IndexError(f"there is no word {word}")
        cdef Py_ssize_t size = self.start[word + 1] - self.start[word]
        memcpy(out, <const char*>self.text + self.start[word], size)
        return size
