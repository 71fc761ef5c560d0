from boxqp.files._entries cimport Entries
from boxqp.files._names cimport Field, Names
from boxqp.files.lp._cursor cimport Cursor


cdef enum:
    OBJECTIVE = -1  # in place of a row's number


cdef class Sums:
    cdef Cursor cursor
    cdef Names columns
    cdef list lone_numbers
    cdef str section
    cdef readonly double constant
    cdef readonly list column_names, row_names
    cdef readonly Entries costs, quadratic, linear
    cdef readonly dict doubts

    cdef object fault(self, str cause)
    cdef object unsupported(self, str what)
    cdef object expected(self, str what)
    cdef int doubt(self, str cause) except -1
    cdef bint starts_line(self) noexcept
    cdef object heading(self)
    cdef int take_column(self) except -1
    cdef int column(self, Field word, Py_ssize_t line) except -1
    cdef double take_coefficient(self) except? -1
    cdef object not_a_number(self, Field word)
    cdef double read_sum(self, int row) except? -1
    cdef double read_term(self, int row, int sign) except? -1
    cdef int settle_lone_numbers(self) except -1
    cdef int read_brackets(self, int outer_sign) except -1
    cdef int read_product(self, int sign) except -1
    cdef int take_two(self, str what) except -1
    cdef str last_row(self)
