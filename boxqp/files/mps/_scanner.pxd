from boxqp.files._names cimport Field


cdef enum:
    MOST_FIELDS = 48


cdef class Scanner:
    cdef bytes text
    cdef const unsigned char* line_start
    cdef const unsigned char* line_end
    cdef const unsigned char* end
    cdef readonly Py_ssize_t line
    cdef int count
    cdef Field fields[MOST_FIELDS]
    cdef readonly list annotations

    cdef int advance(self) except -1
    cdef void split(self) noexcept
    cdef void join_by_columns(self) noexcept
    cdef void join_between_tabs(self) noexcept
    cdef bytes word(self, int k)
    cdef bytes rest(self, int k)
    cdef double number(self, int k) except? -1
