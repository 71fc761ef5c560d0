"""Units for variables and rows in which the entries of P and A are of one size.

Orthogonal transformations mix variables, so they keep the small ones only in such units. Two
steps find them. A least-squares fit to the entries' logarithms (Curtis and Reid 1972) undoes any
change of units, but stray tiny entries mislead it, so it is kept only if it explains most of the
spread. Ruiz's method then makes the largest entry of each row and column about 1.

All factors are powers of two, and scaling adds no rounding.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, NAN, exp2, fabs, frexp, ldexp, sqrt

from boxqp._qp cimport QP
from boxqp.linalg._arrays cimport doubles, empty
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._loops cimport largest
from boxqp.linalg._matrix cimport dense_matrix
from boxqp.methods.dense._vectors cimport clear, vector_at

cnp.import_array()

cdef int MOST_PASSES = 30
cdef double EXPLAINED = 0.6  # the share of the logarithms' variance that a fit must remove
cdef double LEAST_RANGE = 4  # of the fitted exponents, for them to be worth using
cdef double MOST_EXPONENT = 100


def equilibrate(QP qp not None, bint fit, Deadline deadline not None):
    """Returns dense P and A in new units, and the factors by which x and then Ax grow.

    Without `fit`, only Ruiz's method is used.
    """
    cdef int n = qp.n, m = qp.m, c, _pass
    hessian, rows = qp.P.to_dense().copy(), qp.A.to_dense().copy()
    units, work = empty(n + m, cnp.NPY_FLOAT64), empty(2 * n, cnp.NPY_FLOAT64)
    logarithms = empty((<Py_ssize_t>n + m + 2) * n if fit else 0, cnp.NPY_FLOAT64)
    cdef double* H = doubles(hessian, 0)
    cdef double* B = doubles(rows, 0)
    cdef double* factor = doubles(units, 0)
    cdef double* size = doubles(work, 0)
    cdef double* logs = doubles(logarithms, 0)
    with nogil:
        if fit:
            take_logarithms(qp, H, B, logs)
            fit = fit_exponents(logs, n, m + 2, factor, size, deadline)
        for c in range(n + m):
            factor[c] = exp2(factor[c]) if fit and c < n else 1
        for _pass in range(MOST_PASSES):
            deadline.poll()
            if balance(H, B, n, m, factor, size):
                break
        for c in range(n + m):
            factor[c] = ldexp(1, <int>exponent_of(factor[c] * sqrt(2.0)))
        apply(H, n, n, factor, factor)
        apply(B, m, n, factor + n, factor)
        for c in range(n):
            factor[c] = 1 / factor[c]
    return dense_matrix(hessian), dense_matrix(rows), units


cdef inline double exponent_of(double entry) noexcept nogil:
    """The whole part of the binary logarithm, and NaN for an entry that is absent."""
    cdef int exponent
    if not 0 < fabs(entry) < INFINITY:
        return NAN
    frexp(entry, &exponent)
    return exponent - 1


cdef void take_logarithms(QP qp, const double* P, const double* A, double* logs) noexcept nogil:
    """Of P and A, and of two more rows that change with the units: q and 1 / the bounds' size."""
    cdef Py_ssize_t n = qp.n, square = n * n, end = square + qp.m * n, k
    cdef double low, high
    for k in range(end):
        logs[k] = exponent_of(P[k] if k < square else A[k - square])
    for k in range(n):
        low, high = exponent_of(qp.lower[k]), exponent_of(qp.upper[k])
        logs[end + k] = exponent_of(qp.cost[k])
        logs[end + n + k] = -(high if low != low or high > low else low)


cdef bint fit_exponents(
    const double* logs, int n, int rows, double* exponents, double* work, Deadline deadline
) except -1 nogil:
    """Fit the variables' exponents, given one free exponent for P and one for each row."""
    cdef double* pull = work
    cdef double* weight = work + n
    cdef double unexplained = 0, variance = 0, change, low = INFINITY, high = -INFINITY
    cdef int sweep, j
    clear(exponents, n)
    for sweep in range(MOST_PASSES):
        deadline.poll()
        clear(work, 2 * n)
        unexplained = pull_of_hessian(logs, n, exponents, pull, weight)
        for j in range(rows):
            unexplained += pull_of_row(vector_at(logs, n + j, n), n, exponents, pull, weight)
        variance = variance if sweep else unexplained
        change = 0
        for j in range(n):
            if weight[j]:
                exponents[j] -= pull[j] / weight[j]
                change = max(change, fabs(pull[j] / weight[j]))
        if change < 0.2:
            break
    for j in range(n):
        exponents[j] = min(max(exponents[j], -MOST_EXPONENT), MOST_EXPONENT)
        low, high = min(low, exponents[j]), max(high, exponents[j])
    return high - low > LEAST_RANGE and unexplained < (1 - EXPLAINED) * variance


cdef double pull_of_row(
    const double* logs, int n, const double* exponents, double* pull, double* weight
) noexcept nogil:
    """Add each entry's distance from the row's mean to `pull`. Returns their sum of squares."""
    cdef int j, count = 0
    cdef double mean = 0, squares = 0, distance
    for j in range(n):
        if logs[j] == logs[j]:
            mean += logs[j] + exponents[j]
            count += 1
    for j in range(n if count > 1 else 0):
        if logs[j] == logs[j]:
            distance = logs[j] + exponents[j] - mean / count
            pull[j] += distance
            weight[j] += 1
            squares += distance * distance
    return squares


cdef double pull_of_hessian(
    const double* logs, int n, const double* exponents, double* pull, double* weight
) noexcept nogil:
    """The same for P, whose entries have one mean and two exponents each."""
    cdef int i, j
    cdef double count = 0, mean = 0, squares = 0, distance
    cdef const double* row
    for i in range(n):
        row = vector_at(logs, i, n)
        for j in range(n):
            if row[j] == row[j]:
                mean += row[j] + exponents[i] + exponents[j]
                count += 1
    mean /= max(count, 1)
    for i in range(n):
        row = vector_at(logs, i, n)
        for j in range(n):
            if row[j] == row[j]:
                distance = row[j] + exponents[i] + exponents[j] - mean
                pull[j] += distance
                weight[j] += 2  # the other exponent moves too
                squares += distance * distance / 2
    return squares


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
