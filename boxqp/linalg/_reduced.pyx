"""The least curvature of a small matrix on a null space, through an orthogonal basis."""

cimport numpy as cnp
from libc.math cimport fabs, sqrt
from libc.stdint cimport uint8_t
from libc.string cimport memcpy, memset
from scipy.linalg.cython_blas cimport dgemm, dgemv, dnrm2
from scipy.linalg.cython_lapack cimport dgeqp3, dorgqr, dsyev

from boxqp.linalg._arrays cimport doubles, empty, flags, ints, zeros
from boxqp.linalg._dense_cholesky cimport cholesky
from boxqp.linalg._matrix cimport Matrix

cnp.import_array()

cdef double DEPENDENT = 1e-12  # a row this close to the span of the others adds nothing to them


def least_curvature(Matrix H not None, free, Matrix A not None, held, double margin):
    """A direction that moves only free variables and no held row, or None.

    It is returned if its curvature, on the equilibrated H, is below -margin.
    """
    positions = empty(<Py_ssize_t>H.rows + A.rows, cnp.NPY_INT32)
    cdef int* variable = ints(positions, 0)
    cdef int* row = variable + H.rows
    cdef int n = number(flags(free, H.rows), H.rows, variable)
    cdef int m = number(flags(held, A.rows), A.rows, row), j
    if n == 0:
        return None
    cdef int spare = 3 * (n + m) + 1
    storage = empty(<Py_ssize_t>n * (4 * n + m + 3) + spare, cnp.NPY_FLOAT64)
    pivots = zeros(m, cnp.NPY_INT32)
    cdef int* pivot = ints(pivots, m)
    cdef double* hessian = doubles(storage, 0)
    cdef double* basis = hessian + n * n  # first the rows, and then their orthogonal factor
    cdef double* reduced = basis + n * (n + m)
    cdef double* images = reduced + n * n
    cdef double* scale = images + n * n
    cdef double* least = scale + n
    cdef double* work = least + n
    cdef int rank
    cdef bint found
    with nogil:
        gather(H, variable, variable, n, n, hessian)
        gather(A, row, variable, m, n, basis)
        equilibrate(hessian, basis, n, m, scale, work)
        rank = orthogonalize(basis, n, m, pivot, least, work, spare)
        found = rank < n and curves_down(
            hessian, basis + rank * n, n, n - rank, margin, reduced, images, least, work, spare
        )
    if not found:
        return None
    direction = zeros(H.rows, cnp.NPY_FLOAT64)
    cdef double* out = doubles(direction, 0)
    for j in range(H.rows):
        if variable[j] >= 0 and fabs(least[variable[j]]) > 1e-15:
            out[j] = scale[variable[j]] * least[variable[j]]
    return direction


cdef int number(const uint8_t* wanted, int size, int* position) noexcept nogil:
    cdef int i, count = 0
    for i in range(size):
        position[i] = count if wanted[i] else -1
        count += wanted[i] != 0
    return count


cdef void gather(
    Matrix M, const int* row, const int* column, int m, int n, double* out
) noexcept nogil:
    """The numbered rows and columns, row after row."""
    cdef Py_ssize_t i, j, k
    memset(out, 0, m * n * sizeof(double))
    for j in range(M.columns):
        if column[j] < 0:
            continue
        if M.is_dense:
            for i in range(M.rows):
                if row[i] >= 0:
                    out[row[i] * n + column[j]] = M.value[i * M.columns + j]
            continue
        for k in range(M.start[j], M.start[j + 1]):
            if row[M.row[k]] >= 0:
                out[row[M.row[k]] * n + column[j]] = M.value[k]


cdef void equilibrate(
    double* hessian, double* rows, int n, int m, double* scale, double* weight
) noexcept nogil:
    """Change to units in which the Hessian has norm 1 and no row of it is negligible."""
    cdef int i, j, unit = 1
    cdef double size
    for j in range(n):
        size = weight[j] = 0
        for i in range(n):
            size += fabs(hessian[j * n + i])
        scale[j] = 1 / sqrt(size) if size > 0 else 0
    # A variable without curvature takes its unit from the rows that it shares with others.
    for i in range(m):
        size = 0
        for j in range(n):
            size = max(size, fabs(rows[i * n + j]) * scale[j])
        for j in range(n if size > 0 else 0):
            weight[j] = max(weight[j], fabs(rows[i * n + j]) / size)
    for j in range(n):
        if scale[j] == 0:
            scale[j] = 1 / weight[j] if weight[j] > 0 else 1
    for i in range(n):
        for j in range(n):
            hessian[i * n + j] = hessian[i * n + j] * scale[i] * scale[j]
    for i in range(m):
        for j in range(n):
            rows[i * n + j] *= scale[j]
        size = dnrm2(&n, rows + i * n, &unit)
        for j in range(n if size > 0 else 0):
            rows[i * n + j] /= size


cdef int orthogonalize(
    double* rows, int n, int m, int* pivots, double* reflectors, double* work, int spare
) noexcept nogil:
    """Replace the rows by n orthonormal vectors, of which the first `rank` span them."""
    cdef int rank = 0, info
    dgeqp3(&n, &m, rows, &n, pivots, reflectors, work, &spare, &info)
    while rank < min(n, m) and fabs(rows[rank * n + rank]) > DEPENDENT:
        rank += 1
    if rank < n:
        dorgqr(&n, &n, &rank, rows, &n, reflectors, work, &spare, &info)
    return rank


cdef bint curves_down(
    double* hessian, double* Z, int n, int size, double margin, double* reduced, double* images,
    double* least, double* work, int spare,
) noexcept nogil:
    """Whether Z'HZ has an eigenvalue below -margin. If so, `least` is Z times its vector."""
    cdef int i, info, unit = 1
    cdef double one = 1, zero = 0
    dgemm("N", "N", &n, &size, &n, &one, hessian, &n, Z, &n, &zero, images, &n)
    dgemm("T", "N", &size, &size, &n, &one, Z, &n, images, &n, &zero, reduced, &size)
    memcpy(images, reduced, size * size * sizeof(double))
    for i in range(size):
        images[i * size + i] += margin
    if cholesky(images, size, size) == 0:
        return False
    dsyev("V", "L", &size, reduced, &size, images, work, &spare, &info)
    dgemv("N", &n, &size, &one, Z, &n, reduced, &unit, &zero, least, &unit)
    return info != 0 or not images[0] >= -margin
