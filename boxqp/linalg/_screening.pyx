"""The cheap ways to decide whether a principal submatrix is positive semidefinite.

"Semidefinite" always means up to rounding: definite once each diagonal entry is raised by
`MARGIN` times the sum of its row's magnitudes. That covers any relative change of the entries
by `MARGIN`, and lets no large block hide a small indefinite one.
"""

cimport numpy as cnp
from libc.math cimport fabs
from libc.stdint cimport uint8_t
from libc.string cimport memcpy
from scipy.linalg.cython_blas cimport dasum, dtrsv

from boxqp.linalg._arrays cimport doubles, empty, flags, ints, zeros
from boxqp.linalg._dense_cholesky cimport cholesky
from boxqp.linalg._matrix cimport Matrix

cnp.import_array()

cdef double MARGIN = 2e-13
cdef int SMALL = 150  # a dense factor of this order costs less than a sparse analysis
cdef int LARGE = 1500  # and one of this order is the longest that may go without a deadline


def screen(Matrix M not None, included):
    """Test M on the included rows and columns (None: all of them).

    Returns (True, None) if it is semidefinite, (False, a direction of negative curvature) if it
    is not, and (None, the diagonal's margins) if a larger factorization has to decide.
    """
    cdef int n = M.rows, count = 0, i, lowest = -1
    cdef const uint8_t* wanted = NULL if included is None else flags(included, n)
    margins, diagonals = empty(n, cnp.NPY_FLOAT64), empty(n, cnp.NPY_FLOAT64)
    numbering = empty(2 * <Py_ssize_t>n, cnp.NPY_INT32)
    cdef double* margin = doubles(margins, n)
    cdef double* diagonal = doubles(diagonals, n)
    cdef int* members = ints(numbering, n)
    cdef int* position = members + n
    cdef bint dominant = True
    cdef double size

    M.copy_diagonal(diagonal)
    for i in range(n):
        size = row_size(M, i, wanted) if wanted == NULL or wanted[i] else 0
        position[i], margin[i] = -1, 1  # an empty row is as good as one of the identity
        if size > 0:
            margin[i] = MARGIN * size
            members[count], position[i] = i, count
            count += 1
            dominant = dominant and 2 * diagonal[i] + margin[i] >= size
            if diagonal[i] + margin[i] < 0 and (lowest < 0 or diagonal[i] < diagonal[lowest]):
                lowest = i
    if dominant:
        return True, None
    if lowest >= 0:
        direction = zeros(n, cnp.NPY_FLOAT64)
        direction[lowest] = 1
        return False, direction
    if count <= (LARGE if M.is_dense or M.stored > 0.3 * n * n else SMALL):
        direction = factorize_densely(M, members, position, count, margin)
        return direction is None, direction
    return None, margins


cdef double row_size(Matrix M, Py_ssize_t i, const uint8_t* wanted) noexcept nogil:
    cdef Py_ssize_t k
    cdef int unit = 1
    cdef double total = 0
    if not M.is_dense:
        for k in range(M.start[i], M.start[i + 1]):
            if wanted == NULL or wanted[M.row[k]]:
                total += fabs(M.value[k])
    elif wanted == NULL:
        total = dasum(&M.rows, M.value + i * M.rows, &unit)
    else:
        for k in range(M.rows):
            total += fabs(M.value[i * M.rows + k]) * wanted[k]
    return total


cdef object factorize_densely(
    Matrix M, const int* members, const int* position, int count, const double* margin
):
    """None if Cholesky's method succeeds, or else the direction that its breakdown gives."""
    storage = empty(<Py_ssize_t>count * count, cnp.NPY_FLOAT64)
    cdef double* L = doubles(storage, 0)
    cdef int failed, order = count, info, i
    with nogil:
        gather(M, members, position, count, count, margin, L)
        failed = cholesky(L, count, count)
        # LAPACK leaves the factor undefined after a failure: redo the part that was definite.
        info = failed
        while info:
            order = info - 1
            gather(M, members, position, order + 1, count, margin, L)
            info = cholesky(L, order, count)
    if not failed:
        return None
    direction = zeros(M.rows, cnp.NPY_FLOAT64)
    cdef double* d = doubles(direction, 0)
    dtrsv("L", "N", "N", &order, L, &count, L + order, &count)
    dtrsv("L", "T", "N", &order, L, &count, L + order, &count)
    for i in range(order):
        d[members[i]] = -L[<Py_ssize_t>i * count + order]
    d[members[order]] = 1
    return direction


cdef void gather(
    Matrix M, const int* members, const int* position, int order, Py_ssize_t stride,
    const double* margin, double* out,
) noexcept nogil:
    """The lower triangle of the submatrix's leading block, with its margins."""
    cdef Py_ssize_t i, j, k
    cdef double* column
    for j in range(order):
        column = out + j * stride
        if M.is_dense and order == M.rows:
            memcpy(column + j, M.value + j * order + j, (order - j) * sizeof(double))
        elif M.is_dense:
            for i in range(j, order):
                column[i] = M.value[<Py_ssize_t>members[j] * M.rows + members[i]]
        else:
            for i in range(j, order):
                column[i] = 0
            for k in range(M.start[members[j]], M.start[members[j] + 1]):
                if j <= position[M.row[k]] < order:
                    column[position[M.row[k]]] = M.value[k]
        column[j] += margin[members[j]]
