"""Relative first-order residuals of a point, from the problem's data alone.

No scale depends on the multipliers, so large ones hide nothing.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs, isfinite
from libc.stdint cimport int8_t

from boxqp._qp cimport QP
from boxqp.linalg._arrays cimport doubles, empty, sides

cnp.import_array()

# A row closer than this to a limit, relative to its terms, is on it up to rounding.
cdef double ROW_ROUNDING = 1e-11


cdef struct Tally:
    double violation
    double gap


cdef inline int8_t tally_limit(
    Tally* tally, double value, double size, double lower, double upper, double near,
    double* multiplier,
) noexcept nogil:
    """Account for one row or bound, drop a multiplier that has no limit, and give its side."""
    cdef double limit = upper if multiplier[0] > 0 else lower
    cdef double violation = max(lower - value, value - upper)
    if violation > 0:
        tally.violation = max(tally.violation, violation / max(1.0, size))
    if multiplier[0] != 0 and isfinite(limit):
        tally.gap += fabs(multiplier[0] * (value - limit))
    elif isfinite(multiplier[0]):
        multiplier[0] = 0
    if value - lower <= near and not (upper - value <= near and multiplier[0] > 0):
        return -1
    return upper - value <= near


cdef class FirstOrder:
    """The objective x'Px/2 + q'x, the residuals and the active set at (x, y, z)."""

    cdef readonly double objective, primal, dual, complementarity, worst
    cdef readonly object active_rows, active_bounds

    def __cinit__(self, QP qp not None, x, y, z):
        cdef int n = qp.n, m = qp.m
        self.active_rows, self.active_bounds = empty(m, cnp.NPY_INT8), empty(n, cnp.NPY_INT8)
        work = empty(3 * <Py_ssize_t>n + 3 * <Py_ssize_t>m, cnp.NPY_FLOAT64)
        self.measure(qp, doubles(x, n), doubles(y, m), doubles(z, n), doubles(work, 0),
                     sides(self.active_rows, m), sides(self.active_bounds, n))

    cdef void measure(
        self, QP qp, const double* x, const double* y, const double* z, double* work,
        int8_t* row_side, int8_t* bound_side,
    ) noexcept nogil:
        cdef int n = qp.n, m = qp.m, i
        cdef double* Px = work
        cdef double* force = Px + n
        cdef double* usable_z = force + n
        cdef double* usable_y = usable_z + n
        cdef double* value = usable_y + m
        cdef double* size = value + m
        cdef Tally tally = Tally(0, 0)
        cdef double quadratic = 0, linear = 0, scale = 1, error = 0, everything = 0, residual

        qp.A.multiply_with_size(x, value, size)
        for i in range(m):
            usable_y[i] = y[i]
            row_side[i] = tally_limit(&tally, value[i], size[i], qp.row_lower[i], qp.row_upper[i],
                                      ROW_ROUNDING * max(1.0, size[i]), &usable_y[i])
            everything += size[i] + fabs(y[i])
        qp.P.multiply_transposed(x, Px)
        qp.A.multiply_transposed(usable_y, force)
        for i in range(n):
            usable_z[i] = z[i]
            bound_side[i] = tally_limit(&tally, x[i], fabs(x[i]), qp.lower[i], qp.upper[i], 0,
                                        &usable_z[i])
            quadratic += x[i] * Px[i]
            linear += x[i] * qp.cost[i]
            scale = max(scale, fabs(Px[i]), fabs(qp.cost[i]))
            residual = fabs(Px[i] + qp.cost[i] + force[i] + usable_z[i])
            error = max(error, residual)
            everything += residual

        self.objective = quadratic / 2 + linear
        self.primal, self.dual = tally.violation, error / scale
        self.complementarity = tally.gap / max(1.0, fabs(quadratic), fabs(linear))
        # `max` passes over a NaN, which a sum does not.
        if not isfinite(everything + self.objective + tally.gap):
            self.primal = self.dual = self.complementarity = INFINITY
        self.worst = max(self.primal, self.dual, self.complementarity)
