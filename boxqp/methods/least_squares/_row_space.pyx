"""An orthonormal basis for the rows of a dense matrix, where its rank is beyond doubt.

Gram and Schmidt's method takes next the row of which the largest share is left. The shares are
kept up by subtraction, so only the chosen row is ever orthogonalized, and a low rank is cheap.
"""

cimport numpy as cnp
from libc.math cimport sqrt
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcpy, memset

from boxqp.linalg._arrays cimport doubles, empty, flags, ints
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._loops cimport inner
from boxqp.linalg._matrix cimport Matrix
from boxqp.linalg._products cimport subtract_combination, subtract_projections

cnp.import_array()

cdef double CLEAR = 1e-7  # of a row's length: subtracting squares cannot rank smaller remainders
cdef double CANCELLED = 0.5  # of its length; a row that keeps less needs a second pass


def row_space(Matrix C not None, included, double dependent, Deadline deadline not None):
    """The basis for the included columns, by rows, or None if the rank is in doubt.

    A row lies in the span if at most the share `dependent` of it is left.
    """
    if not C.is_dense:
        raise TypeError("a kernel was given a sparse matrix in place of a dense one")
    rows = columns_of(C, flags(included, C.columns))
    cdef int m = C.rows, n = cnp.PyArray_DIM(rows, 1), rank = 0, i, j
    cdef cnp.npy_intp[2] shape = [min(m, n), n]
    basis, work = cnp.PyArray_EMPTY(2, shape, cnp.NPY_FLOAT64, 0), empty(3 * m, cnp.NPY_FLOAT64)
    cdef const double* W = doubles(rows, 0)
    cdef double* Q = doubles(basis, 0)
    cdef double* share = doubles(work, 0)
    cdef double* weight = share + m  # one over each row's square
    cdef double* products = weight + m
    cdef double* q
    cdef double square, rest, left = 0
    with nogil:
        for i in range(m):
            square = inner(n, W + <int64_t>i * n, W + <int64_t>i * n)
            share[i], weight[i] = 1 if square > 0 else -1, 1 / square if square > 0 else 0
        while rank < shape[0]:
            deadline.poll()
            i, q = place_of_largest(share, m), Q + <int64_t>rank * n
            memcpy(q, W + <int64_t>i * n, n * sizeof(double))
            rest = orthogonalize(q, Q, rank, n, products)
            if rest * sqrt(weight[i]) < CANCELLED:
                rest = orthogonalize(q, Q, rank, n, products)
            if not rest * sqrt(weight[i]) > CLEAR:
                left = rest * sqrt(weight[i])
                break
            for j in range(n):
                q[j] *= 1 / rest
            rank, share[i] = rank + 1, -1
            memset(products, 0, m * sizeof(double))
            subtract_projections(n, m, W, n, q, products)
            for j in range(m):
                share[j] -= products[j] * products[j] * weight[j]
    return basis[:rank] if left <= dependent else None


cdef object columns_of(Matrix C, const uint8_t* wanted):
    places = empty(C.columns + 1, cnp.NPY_INT32)
    cdef int* member = ints(places, 0)
    cdef int64_t count = 0, i, j
    for j in range(C.columns):
        member[count] = j
        count += wanted[j]
    if count == C.columns:
        return C.data
    cdef cnp.npy_intp[2] shape = [C.rows, count]
    result = cnp.PyArray_EMPTY(2, shape, cnp.NPY_FLOAT64, 0)
    cdef double* out = doubles(result, 0)
    for i in range(C.rows):
        for j in range(count):
            out[i * count + j] = C.value[i * C.columns + member[j]]
    return result


cdef inline int place_of_largest(const double* values, int size) noexcept nogil:
    cdef int i, best = 0
    cdef double largest = values[0]
    for i in range(size):
        if values[i] > largest:
            best, largest = i, values[i]
    return best


cdef double orthogonalize(double* q, const double* Q, int rank, int n, double* work) noexcept nogil:
    """One pass. Returns the length that is left."""
    cdef int k
    memset(work, 0, rank * sizeof(double))
    subtract_projections(n, rank, Q, n, q, work)
    for k in range(rank):
        work[k] = -work[k]
    subtract_combination(n, rank, Q, n, work, 1, q)
    return sqrt(inner(n, q, q))
