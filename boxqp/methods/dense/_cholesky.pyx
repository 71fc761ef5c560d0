"""The dense factor P = LL' of the dual method, stored by columns.

The diagonal holds its reciprocals, so that a solve need not wait for divisions.
"""

from scipy.linalg.cython_blas cimport dsyrk, dtrsm

from boxqp.linalg._blocks cimport subtract_combination, subtract_projections
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._dense_cholesky cimport cholesky
from boxqp.linalg._matrix cimport Matrix
from boxqp.methods.dense._vectors cimport clear, copy, vector_at

cdef double SAFE_PIVOT = 1e-10  # of its diagonal entry; below it, P may well be singular
cdef int PANEL = 128  # columns between two looks at the clock


cdef bint factorize_definite(Matrix P, double* L, double* work, Deadline deadline) except -1 nogil:
    """False if P is not safely positive definite."""
    cdef int n = P.rows, j, k
    cdef double* pivot
    P.copy_diagonal(work)
    for j in range(n):
        if not work[j] > 0:
            return False
    if P.is_dense:
        copy(P.value, L, P.stored)
    else:
        clear(L, <Py_ssize_t>n * n)
        for j in range(n):
            for k in range(P.start[j], P.start[j + 1]):
                vector_at(L, j, n)[P.row[k]] = P.value[k]
    if not factorize_panels(L, n, deadline):
        return False
    for j in range(n):
        pivot = vector_at(L, j, n) + j
        if not pivot[0] * pivot[0] > SAFE_PIVOT * work[j]:
            return False
        pivot[0] = 1 / pivot[0]
    return True


cdef bint factorize_panels(double* L, int n, Deadline deadline) except -1 nogil:
    cdef int first = 0, width, below
    cdef double one = 1, minus_one = -1
    cdef double* corner
    while first < n:
        width = min(PANEL, n - first)
        below, corner = n - first - width, vector_at(L, first, n) + first
        if cholesky(corner, width, n):
            return False
        if below:
            deadline.poll()
            dtrsm("R", "L", "T", "N", &below, &width, &one, corner, &n, corner + width, &n)
            dsyrk("L", "N", &below, &width, &minus_one, corner + width, &n, &one,
                  vector_at(corner, width, n) + width, &n)
        first += width
    return True


cdef void solve_lower(const double* L, int n, double* x) noexcept nogil:
    cdef int first = 0, end, i, j
    cdef const double* column
    cdef double known
    while first < n and x[first] == 0:
        first += 1
    while first < n:
        end = min(first + 4, n)
        for j in range(first, end):
            column = vector_at(L, j, n)
            x[j] = known = x[j] * column[j]
            for i in range(j + 1, end):
                x[i] -= column[i] * known
        subtract_combination(n - end, end - first, vector_at(L, first, n) + end, n, x + first, 1,
                             x + end)
        first = end


cdef void solve_lower_transposed(const double* L, int n, double* x) noexcept nogil:
    cdef int end = n, first, i, j
    cdef const double* column
    cdef double rest
    while end > 0:
        first = max(end - 4, 0)
        if end < n:
            subtract_projections(n - end, end - first, vector_at(L, first, n) + end, n, x + end,
                                 x + first)
        for j in range(end - 1, first - 1, -1):
            column, rest = vector_at(L, j, n), x[j]
            for i in range(end - 1, j, -1):
                rest -= column[i] * x[i]
            x[j] = rest * column[j]
        end = first
