# Substitution with a dense block stored by columns, shared by the sparse factorizations.

from libc.stdint cimport int64_t

from boxqp.linalg._loops cimport inner
from boxqp.linalg._products cimport subtract_combination, subtract_projections


cdef inline void solve_lower(
    int rows, int width, const double* L, int ld, double* x
) noexcept nogil:
    """Forward substitution with a unit lower trapezoid: x has `rows` entries."""
    cdef int begin = 0, end, i, j
    cdef const double* column
    cdef double known
    while begin < width:
        end = min(begin + 8, width)
        for j in range(begin, end):
            column, known = L + <int64_t>j * ld, x[j]
            for i in range(j + 1, end):
                x[i] -= column[i] * known
        subtract_combination(
            rows - end, end - begin, L + <int64_t>begin * ld + end, ld, x + begin, 1, x + end
        )
        begin = end


cdef inline void solve_lower_transposed(
    int rows, int width, const double* L, int ld, double* x
) noexcept nogil:
    """Back substitution for the first `width` entries of x, given the others."""
    cdef int begin, end = width, j
    while end > 0:
        begin = max(end - 8, 0)
        subtract_projections(
            rows - end, end - begin, L + <int64_t>begin * ld + end, ld, x + end, x + begin
        )
        for j in range(end - 2, begin - 1, -1):
            x[j] -= inner(end - j - 1, L + <int64_t>j * ld + j + 1, x + j + 1)
        end = begin
