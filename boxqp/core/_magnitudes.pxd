# Products with the magnitudes of a matrix's entries, for vectors that are not negative.

from libc.math cimport fabs
from libc.string cimport memset

from boxqp.core.tolerances cimport noise
from boxqp.linalg._matrix cimport Matrix
from boxqp.linalg._scalar cimport keep_scalar


cdef inline void sum_across(Matrix M, const double* v, double* out) noexcept nogil:
    cdef Py_ssize_t i, j, k
    cdef double even, odd
    cdef const double* line
    if M.is_dense:
        for i in range(M.rows):
            line, even, odd = M.value + i * M.columns, 0, 0
            for j in range(0, M.columns - 1, 2):
                even, odd = even + fabs(line[j]) * v[j], odd + fabs(line[j + 1]) * v[j + 1]
            if M.columns & 1:
                even += fabs(line[M.columns - 1]) * v[M.columns - 1]
            out[i] = even + odd
        return
    memset(out, 0, M.rows * sizeof(double))
    for j in range(M.columns):
        if v[j] != 0:
            for k in range(M.start[j], M.start[j + 1]):
                out[M.row[k]] += fabs(M.value[k]) * v[j]


cdef inline void sum_down(Matrix M, const double* v, double* out) noexcept nogil:
    cdef Py_ssize_t i, j, k
    cdef double total
    if M.is_dense:
        memset(out, 0, M.columns * sizeof(double))
        for i in range(M.rows):
            total = v[i]
            if total != 0:
                for j in range(M.columns):
                    out[j] += fabs(M.value[i * M.columns + j]) * total
        return
    for j in range(M.columns):
        total = 0
        for k in range(M.start[j], M.start[j + 1]):
            total += fabs(M.value[k]) * v[M.row[k]]
            keep_scalar()
        out[j] = total


cdef inline double room_of_empty_rows(const double* value, int m) noexcept nogil:
    """An empty row has no unit at all, and its limit may be a rounded zero. `value` is Ax."""
    cdef double largest = 0
    cdef int i
    for i in range(m):
        largest = max(largest, fabs(value[i]))
    return noise() * min(largest, 1.0)
