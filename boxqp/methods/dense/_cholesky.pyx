"""The dense factor P = LL' of the dual method, stored by columns."""

from scipy.linalg.cython_blas cimport dsyrk, dtrsm, dtrsv
from scipy.linalg.cython_lapack cimport dpotrf

from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._matrix cimport Matrix
from boxqp.methods.dense._vectors cimport clear, copy, vector_at

cdef double SAFE_PIVOT = 1e-10  # of its diagonal entry; below it, P may well be singular
cdef int PANEL = 128  # columns between two looks at the clock


cdef bint factorize_definite(Matrix P, double* L, Deadline deadline) except -1:
    """False if P is not safely positive definite."""
    cdef int n = P.rows, j, k
    P.copy_diagonal(L)
    for j in range(n):
        if not L[j] > 0:
            return False
    with nogil:
        if P.is_dense:
            copy(P.value, L, P.stored)
        else:
            clear(L, <Py_ssize_t>n * n)
            for j in range(n):
                for k in range(P.start[j], P.start[j + 1]):
                    vector_at(L, j, n)[P.row[k]] = P.value[k]
        k = factorize_panels(L, n, deadline)
    return k


cdef bint factorize_panels(double* L, int n, Deadline deadline) except -1 nogil:
    cdef int first = 0, width, below, info = 0, j, k
    cdef double one = 1, minus_one = -1, diagonal
    cdef double* corner
    while first < n:
        deadline.poll()
        width = min(PANEL, n - first)
        below, corner = n - first - width, vector_at(L, first, n) + first
        dpotrf("L", &width, corner, &n, &info)
        if info:
            return False
        if below:
            dtrsm("R", "L", "T", "N", &below, &width, &one, corner, &n, corner + width, &n)
            dsyrk("L", "N", &below, &width, &minus_one, corner + width, &n, &one,
                  vector_at(corner, width, n) + width, &n)
        first += width
    for j in range(n):
        diagonal = 0
        for k in range(j + 1):
            diagonal += vector_at(L, k, n)[j] ** 2
        if not vector_at(L, j, n)[j] ** 2 > SAFE_PIVOT * diagonal:
            return False
    return True


cdef void solve_lower(const double* L, int n, double* x) noexcept nogil:
    cdef int unit = 1, first = 0, order
    while first < n and x[first] == 0:
        first += 1
    order = n - first
    if order:
        dtrsv("L", "N", "N", &order, vector_at(L, first, n) + first, &n, x + first, &unit)


cdef void solve_lower_transposed(const double* L, int n, double* x) noexcept nogil:
    cdef int unit = 1
    if n:
        dtrsv("L", "T", "N", &n, <double*>L, &n, x, &unit)
