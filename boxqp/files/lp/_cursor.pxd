from boxqp.files._names cimport Field


cdef enum Comparison:
    NONE, LESS, GREATER, EQUAL


cdef struct Place:
    const unsigned char* at
    Py_ssize_t line
    Py_ssize_t last_line  # that of the token before


cdef class Cursor:
    cdef bytes text
    cdef const unsigned char* start
    cdef const unsigned char* end
    cdef Place place
    cdef bint spaced

    cdef int advance(self, Py_ssize_t size) except -1
    cdef bint take(self, unsigned char symbol) except -1
    cdef int take_signs(self) except? -1
    cdef int take_comparison(self) except -1
    cdef int take_label(self, Field* label) except -1
    cdef Field word(self) noexcept
    cdef Field numeral(self) noexcept
    cdef bytes rest_of_line(self)
