from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._matrix cimport Matrix


cdef bint factorize_definite(Matrix P, double* L, double* work, Deadline deadline) except -1 nogil
cdef void solve_lower(const double* L, int n, double* x) noexcept nogil
cdef void solve_lower_transposed(const double* L, int n, double* x) noexcept nogil
