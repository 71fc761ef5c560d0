from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._matrix cimport Matrix


cdef bint factorize_definite(Matrix P, double* L, double* work, Deadline deadline) except -1 nogil
cdef void solve_lower(const double* L, int n, double* x) noexcept nogil
cdef void solve_lower_transposed(const double* L, int n, double* x) noexcept nogil


cdef inline void invert_diagonal(double* L, Py_ssize_t n) noexcept nogil:
    """Turn Cholesky's factor into the form that the solves take."""
    cdef Py_ssize_t j
    for j in range(n):
        L[j * n + j] = 1 / L[j * n + j]
