"""Tell the limits that a multiplier holds from those that a point only touches.

A multiplier counts if it balances a real share of some entry of the gradient. An entry of x or of
the gradient that should be zero carries the noise of the others, and a multiplier that balances
only such noise must not look large: holding its limit would hide a saddle.
"""

cimport numpy as cnp
from libc.math cimport fabs
from libc.stdint cimport int8_t, uint8_t

from boxqp._qp cimport QP
from boxqp.linalg._arrays cimport doubles, empty, flags, sides, zeros
from boxqp.linalg._matrix cimport Matrix

cnp.import_array()

cdef double REACHED = 1e-10  # relative distance at which a limit blocks a direction
cdef double WEAK = 1e-9  # a multiplier's share below which it may be a rounded zero
cdef double STRAY = 1e-13  # an entry this much smaller than the largest may be one too


def classify_limits(QP qp not None, x, y, z):
    """The variables that are free and the rows that are held in every critical direction.

    Then, for bounds and for rows, the way off each other limit that is reached, or 0.
    """
    cdef int n = qp.n, m = qp.m, i
    cdef const double* point = doubles(x, n)
    cdef const double* of_rows = doubles(y, m)
    cdef const double* of_bounds = doubles(z, n)
    storage = zeros(4 * <Py_ssize_t>n + 3 * <Py_ssize_t>m, cnp.NPY_FLOAT64)
    cdef double* gradient_size = doubles(storage, 0)
    cdef double* leverage = gradient_size + 4 * <Py_ssize_t>n
    cdef double* value = leverage + m
    cdef double* size = value + m
    free, held = empty(n, cnp.NPY_BOOL), empty(m, cnp.NPY_BOOL)
    bound_inward, row_inward = empty(n, cnp.NPY_INT8), empty(m, cnp.NPY_INT8)
    cdef uint8_t* is_free = flags(free, n)
    cdef uint8_t* is_held = flags(held, m)
    cdef int8_t* off_bound = sides(bound_inward, n)
    cdef int8_t* off_row = sides(row_inward, m)
    with nogil:
        measure_gradient(qp, point, of_rows, gradient_size, gradient_size + n)
        allow_for_residual(qp, point, of_rows, of_bounds, gradient_size, gradient_size + n)
        measure_leverage(qp.A, gradient_size, leverage)
        qp.A.multiply_with_size(point, value, size)
        for i in range(n):
            is_free[i] = not is_kept(point[i], fabs(point[i]), qp.lower[i], qp.upper[i],
                                     of_bounds[i] / gradient_size[i], off_bound + i)
        for i in range(m):
            is_held[i] = is_kept(value[i], size[i], qp.row_lower[i], qp.row_upper[i],
                                 of_rows[i] * leverage[i], off_row + i)
    return free, held, bound_inward, row_inward


cdef void measure_gradient(
    QP qp, const double* x, const double* y, double* size, double* work
) noexcept nogil:
    """For each entry of the gradient, the scale of its rounding."""
    cdef Py_ssize_t n = qp.n, i, j, k
    cdef double* inflated = work
    cdef double* product = work + n
    cdef double* solid = product + n  # the size of the terms that are not noise
    cdef double extent = 1, most = 1e-280
    cdef bint any_stray = False
    for j in range(n):
        extent = max(extent, fabs(x[j]))
    for j in range(n):
        inflated[j] = 0 if fabs(x[j]) < STRAY * extent else x[j]
    qp.P.multiply_with_size(inflated, product, solid)
    for j in range(n):
        any_stray = any_stray or inflated[j] != x[j]
        inflated[j] = 0 if inflated[j] == x[j] else 10 * STRAY / WEAK * extent
    if any_stray:
        qp.P.multiply_with_size(inflated, product, size)
    for j in range(n):
        solid[j] += fabs(qp.cost[j])
        size[j] += solid[j]
    if qp.A.is_dense:
        for i in range(qp.m):
            for j in range(n):
                size[j] += fabs(qp.A.value[i * n + j] * y[i])
    else:
        for j in range(n):
            for k in range(qp.A.start[j], qp.A.start[j + 1]):
                size[j] += fabs(qp.A.value[k] * y[qp.A.row[k]])
    for j in range(n):
        most = max(most, size[j])
    for j in range(n):
        size[j] = max(size[j], (1e-6 if solid[j] > 0 else STRAY / WEAK) * most)


cdef void allow_for_residual(
    QP qp, const double* x, const double* y, const double* z, double* size, double* work
) noexcept nogil:
    """A multiplier no larger than the error in its own equation balances nothing."""
    cdef int j
    cdef double* force = work + qp.n
    qp.P.multiply(x, work)
    qp.A.multiply_transposed(y, force)
    for j in range(qp.n):
        size[j] += 10 / WEAK * fabs(work[j] + qp.cost[j] + force[j] + z[j])


cdef void measure_leverage(Matrix A, const double* gradient_size, double* leverage) noexcept nogil:
    """For each row, the largest share of a gradient entry that a unit multiplier accounts for."""
    cdef Py_ssize_t i, j, k
    if A.is_dense:
        for i in range(A.rows):
            for j in range(A.columns):
                leverage[i] = max(leverage[i], fabs(A.value[i * A.columns + j]) / gradient_size[j])
        return
    for j in range(A.columns):
        for k in range(A.start[j], A.start[j + 1]):
            leverage[A.row[k]] = max(leverage[A.row[k]], fabs(A.value[k]) / gradient_size[j])


cdef inline bint is_kept(
    double value, double size, double lower, double upper, double share, int8_t* inward
) noexcept nogil:
    cdef double near = min(REACHED * max(size, 1.0), (upper - lower) / 4)
    # An answer within tolerance may stop short of a limit that its multiplier shows to be active.
    cdef bint kept = (
        lower == upper
        or (share < -WEAK and value - lower <= 1e4 * near)
        or (share > WEAK and upper - value <= 1e4 * near)
    )
    inward[0] = 0 if kept else (value - lower <= near) - (upper - value <= near)
    return kept
