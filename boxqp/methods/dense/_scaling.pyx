"""Units for variables and rows in which the entries of P and A are of one size.

Orthogonal transformations mix variables, so they keep the small ones only in such units. All
factors are powers of two, and scaling adds no rounding.
"""

cimport numpy as cnp
from libc.math cimport fabs, frexp, ldexp, sqrt

from boxqp.linalg._arrays cimport doubles, empty
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._matrix cimport Matrix, dense_matrix
from boxqp.methods.dense._vectors cimport clear, largest, vector_at

cnp.import_array()

cdef int MOST_PASSES = 20


def equilibrate(Matrix P not None, Matrix A not None, Deadline deadline not None):
    """Returns dense P and A in new units, and the factors by which x and then Ax grow."""
    cdef int n = P.rows, m = A.rows, c, exponent, _pass
    hessian, rows = P.to_dense().copy(), A.to_dense().copy()
    units, work = empty(n + m, cnp.NPY_FLOAT64), empty(n + m, cnp.NPY_FLOAT64)
    cdef double* H = doubles(hessian, 0)
    cdef double* B = doubles(rows, 0)
    cdef double* factor = doubles(units, 0)
    cdef double* size = doubles(work, 0)
    with nogil:
        for c in range(n + m):
            factor[c] = 1
        for _pass in range(MOST_PASSES):
            deadline.poll()
            if balance(H, B, n, m, factor, size):
                break
        for c in range(n + m):
            frexp(factor[c] * sqrt(2.0), &exponent)
            factor[c] = ldexp(1, exponent - 1)
        apply(H, n, n, factor, factor)
        apply(B, m, n, factor + n, factor)
        for c in range(n):
            factor[c] = 1 / factor[c]
    return dense_matrix(hessian), dense_matrix(rows), units


cdef bint balance(
    const double* P, const double* A, int n, int m, double* factor, double* size
) noexcept nogil:
    """One pass of Ruiz's method on [P A'; A 0], with P and each row of A taken at unit size.

    Returns whether the columns were in balance already.
    """
    cdef int i, j
    cdef double most
    cdef bint balanced = True
    cdef const double* row
    clear(size, n)
    for i in range(n):
        row = vector_at(P, i, n)
        for j in range(n):
            size[j] = max(size[j], fabs(row[j]) * factor[i] * factor[j])
    most = largest(size, n)
    for j in range(n if most > 0 else 0):
        size[j] /= most
    for i in range(m):
        row, most = vector_at(A, i, n), 0
        for j in range(n):
            most = max(most, fabs(row[j]) * factor[j])
        factor[n + i] = 1 / most if most > 1e-290 else 1
        for j in range(n):
            size[j] = max(size[j], fabs(row[j]) * factor[j] * factor[n + i])
    for j in range(n):
        if 1e-200 < size[j] < 0.25:
            factor[j] /= sqrt(size[j])
            balanced = False
    return balanced


cdef void apply(double* M, int rows, int n, const double* left, const double* right) noexcept nogil:
    cdef int i, j
    for i in range(rows):
        for j in range(n):
            vector_at(M, i, n)[j] *= left[i] * right[j]
