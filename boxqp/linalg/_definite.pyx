"""The dense factor P = LL' of a small definite matrix, stored by columns.

The diagonal holds its reciprocals, so that a solve need not wait for divisions.
"""

from libc.string cimport memcpy, memset

from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._dense_cholesky cimport cholesky_by_panels
from boxqp.linalg._matrix cimport Matrix
from boxqp.linalg._products cimport subtract_combination, subtract_projections

cdef double SAFE_PIVOT = 1e-10  # of its diagonal entry; below it, P may well be singular
cdef int LONG = 32  # columns longer than this are worth a call to the wide kernels


cdef bint factorize_definite(Matrix P, double* L, double* work, Deadline deadline) except -1 nogil:
    """False if P is not safely positive definite."""
    cdef Py_ssize_t n = P.rows, j, k
    P.copy_diagonal(work)
    for j in range(n):
        if not work[j] > 0:
            return False
    if P.is_dense:
        memcpy(L, P.value, P.stored * sizeof(double))
    else:
        memset(L, 0, n * n * sizeof(double))
        for j in range(n):
            for k in range(P.start[j], P.start[j + 1]):
                L[j * n + P.row[k]] = P.value[k]
    if not cholesky_by_panels(L, n, deadline):
        return False
    for j in range(n):
        if not L[j * n + j] * L[j * n + j] > SAFE_PIVOT * work[j]:
            return False
    invert_diagonal(L, n)
    return True


cdef void solve_lower(const double* L, int n, double* x) noexcept nogil:
    """Four columns at a time, so that each pass over x does four times the work."""
    cdef Py_ssize_t j = 0, i
    cdef const double* a
    cdef const double* b
    cdef const double* c
    cdef const double* d
    cdef double x0, x1, x2, x3
    while j < n and x[j] == 0:
        j += 1
    while j + 4 <= n:
        a, b, c, d = L + j * n, L + (j + 1) * n, L + (j + 2) * n, L + (j + 3) * n
        x0 = x[j] * a[j]
        x1 = (x[j + 1] - a[j + 1] * x0) * b[j + 1]
        x2 = (x[j + 2] - a[j + 2] * x0 - b[j + 2] * x1) * c[j + 2]
        x3 = (x[j + 3] - a[j + 3] * x0 - b[j + 3] * x1 - c[j + 3] * x2) * d[j + 3]
        x[j], x[j + 1], x[j + 2], x[j + 3] = x0, x1, x2, x3
        j += 4
        if n - j > LONG:
            subtract_combination(n - j, 4, a + j, n, x + j - 4, 1, x + j)
            continue
        for i in range(j, n):
            x[i] -= (a[i] * x0 + b[i] * x1) + (c[i] * x2 + d[i] * x3)
    while j < n:
        a = L + j * n
        x[j] *= a[j]
        for i in range(j + 1, n):
            x[i] -= a[i] * x[j]
        j += 1


cdef void solve_lower_transposed(const double* L, int n, double* x) noexcept nogil:
    cdef Py_ssize_t j = n, i
    cdef const double* a
    cdef const double* b
    cdef const double* c
    cdef const double* d
    cdef double x0, x1, x2, x3
    while j % 4:
        j -= 1
        a = L + j * n
        for i in range(j + 1, n):
            x[j] -= a[i] * x[i]
        x[j] *= a[j]
    while j:
        j -= 4
        a, b, c, d = L + j * n, L + (j + 1) * n, L + (j + 2) * n, L + (j + 3) * n
        if n - j > LONG:
            subtract_projections(n - j - 4, 4, a + j + 4, n, x + j + 4, x + j)
        x0, x1, x2, x3 = x[j], x[j + 1], x[j + 2], x[j + 3]
        if n - j <= LONG:
            for i in range(n - 1, j + 3, -1):  # the entries found last are needed last
                x0 -= a[i] * x[i]
                x1 -= b[i] * x[i]
                x2 -= c[i] * x[i]
                x3 -= d[i] * x[i]
        x3 *= d[j + 3]
        x2 = (x2 - c[j + 3] * x3) * c[j + 2]
        x1 = (x1 - b[j + 3] * x3 - b[j + 2] * x2) * b[j + 1]
        x0 = (x0 - a[j + 3] * x3 - a[j + 2] * x2 - a[j + 1] * x1) * a[j]
        x[j], x[j + 1], x[j + 2], x[j + 3] = x0, x1, x2, x3
