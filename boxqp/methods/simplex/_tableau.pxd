from libc.stdint cimport int8_t, int64_t

from boxqp.linalg._deadline cimport Deadline
from boxqp.methods.simplex._elimination cimport Elimination
from boxqp.methods.simplex._factor cimport Factor
from boxqp.methods.simplex._lists cimport Lists, Vector
from boxqp.methods.simplex._markowitz cimport Pivots


cdef class Tableau:
    cdef list owner
    cdef int n, m
    cdef int64_t factorizations
    cdef double work  # so far, in operations that take about a nanosecond
    cdef Lists rows, columns  # of A, and of [A, -I]
    cdef Elimination elimination
    cdef Factor factor, saved_factor
    cdef Pivots pivots
    cdef bint factorized  # whether `factor` is that of `head`
    cdef int* head  # the basic variable of each row
    cdef int* saved_head
    cdef int* position  # by variable: its row, or -1
    cdef int* chosen
    cdef double* value
    cdef double* right_side
    cdef Vector column, inverse_row, row, edge, change, full

    cdef int load(self, const Lists* rows) except -1 nogil
    cdef int factorize(self, Deadline deadline) except -1 nogil
    cdef void refine_values(self) noexcept nogil
    cdef void refine_prices(self, const double* cost, double* prices) noexcept nogil
    cdef double price_error(self, const double* cost, const double* prices) noexcept nogil
    cdef void round_prices(self, const double* cost, double* prices, double enough) noexcept nogil
    cdef void solve_column(self, int k) noexcept nogil
    cdef void solve_row(self, int p) noexcept nogil
    cdef void refine_column(self, int k) noexcept nogil
    cdef void refine_row(self, int p) noexcept nogil
    cdef void price(self, const int8_t* wanted) noexcept nogil
    cdef void advance(self, const Vector* column, double step) noexcept nogil
    cdef bint is_accurate(self, int p, int k) noexcept nogil
    cdef int exchange(self, int p, int k) except -1 nogil
    cdef int save(self) except -1 nogil
    cdef int roll_back(self) except -1 nogil
