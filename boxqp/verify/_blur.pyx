"""Whether a point is so large that rounding at it can hide what the data would show.

The conditions allow for rounding in their terms, so they prove little where those terms cancel
far below the size of the data. An answer at such a point needs a second opinion.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs

from boxqp._qp cimport QP
from boxqp.core._magnitudes cimport sum_across
from boxqp.core.tolerances cimport rounding
from boxqp.linalg._arrays cimport doubles, empty

cnp.import_array()

cdef double EPSILON = 2e-16
cdef double DOUBTFUL = 100  # times tol: an error, relative to the limits, that matters
cdef double ROUNDED_ZERO = 1e-11  # of x, if x is no larger than the limits that it has not reached
cdef double OUTGROWN = 30  # terms this far above a row's limits are not due to the origin
# x'Px over its terms. A point that has run t times its natural size along a flat direction
# has 1 / t^2, and a slope hides from about t = 1e5.
cdef double FLAT = 1e-9
cdef double DWARFED = 1e-7  # times that share: the further out, the smaller a real force may look


cpdef bint hides_violation(QP qp, x, double tol, products=None) except -1:
    """Whether a hard row's rounding is large beside its limits, or beside the room between them.

    `products` spares computing Ax and |A||x|, with which it begins. The rest of it is scratch.
    """
    cdef int n = qp.n, m = qp.m, i
    if m == 0:
        return False
    cdef Py_ssize_t needed = 3 * <Py_ssize_t>m + n
    storage = empty(needed, cnp.NPY_FLOAT64) if products is None else products
    cdef const double* point = doubles(x, n)
    cdef double* value = doubles(storage, needed)
    cdef double* size = value + m
    cdef double limit, error, width
    cdef bint suspect = False
    if products is None:
        qp.A.multiply_with_size(point, value, size)
    for i in range(m):
        error = max(qp.row_lower[i] - value[i], value[i] - qp.row_upper[i]) + EPSILON * size[i]
        if error <= 0 or (qp.weight != NULL and qp.weight[i] < INFINITY):
            continue
        limit, width = nearest_limit(qp, i, value[i]), qp.row_upper[i] - qp.row_lower[i]
        if error > DOUBTFUL * tol * max(1.0, limit):
            if limit > 0:
                return True
            suspect = True
        if size[i] > OUTGROWN * limit and (0 < tol * width < error or (limit > 1 and error > tol)):
            return True
        suspect |= error > tol * limit > 0
    return suspect and outgrows_limits(qp, point, value, size, size + m, tol)


cdef inline double nearest_limit(QP qp, int i, double value) noexcept:
    cdef double lower = qp.row_lower[i], upper = qp.row_upper[i]
    return fabs(lower if value - lower < upper - value else upper)


cdef bint outgrows_limits(
    QP qp, const double* x, const double* value, const double* size, double* length, double tol
) noexcept:
    """A small limit may be a rounded zero, so ask how large all the limits make x."""
    cdef int i, j
    cdef double* ones = length + qp.m
    cdef double asked = 0, reached = 0, blur = 0, widest = 0, outside, limit
    for j in range(qp.n):
        ones[j], reached = 1, max(reached, fabs(x[j]))
        if x[j] == qp.lower[j] or x[j] == qp.upper[j]:
            asked = max(asked, fabs(x[j]))
    sum_across(qp.A, ones, length)
    for i in range(qp.m):
        outside = max(qp.row_lower[i] - value[i], value[i] - qp.row_upper[i])
        limit = nearest_limit(qp, i, value[i]) / length[i] if length[i] > 0 else 0
        if limit < INFINITY:
            widest = max(widest, limit)
        if length[i] > 0 and outside >= -tol * size[i]:
            asked = max(asked, limit)
            if qp.weight == NULL or qp.weight[i] == INFINITY:
                blur = max(blur, (outside + EPSILON * size[i]) / length[i])
    if asked < ROUNDED_ZERO * reached < OUTGROWN * ROUNDED_ZERO * widest:
        return False
    return blur > tol * asked > 0 and reached > OUTGROWN * asked


def hides_slope(QP qp not None, x):
    """Whether x lies far out along a direction in which P is flat, and which may have no end."""
    cdef int n = qp.n, j
    cdef bint boxed = True
    for j in range(n):
        boxed &= qp.upper[j] - qp.lower[j] < INFINITY
    if boxed or qp.P.stored == 0:
        return False
    storage = empty(2 * <Py_ssize_t>n, cnp.NPY_FLOAT64)
    cdef const double* point = doubles(x, n)
    cdef double* product = doubles(storage, 0)
    cdef double* size = product + n
    cdef double net = 0, terms = 0, linear = 0, force = 0, largest = 0
    with nogil:
        qp.P.multiply_with_size(point, product, size)
    for j in range(n):
        net, terms = net + point[j] * product[j], terms + fabs(point[j]) * size[j]
        linear += fabs(qp.cost[j] * point[j])
        force = max(force, fabs((product[j] + qp.cost[j]) * point[j]))
        largest = max(largest, size[j] * fabs(point[j]))
    if not 0 < 2 * linear < terms:
        return False
    if fabs(net) < FLAT * terms and OUTGROWN * linear < terms:
        return True
    # A distant origin swells x'Px, but not the gradient. That says as much, unless it is all zero.
    return min(rounding(), DWARFED * fabs(net) / terms) * largest < force < FLAT * largest
