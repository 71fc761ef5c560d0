"""Relative first-order residuals of a point, from the problem's data alone.

No scale depends on the multipliers, so large ones hide nothing. A soft row that is violated is
part of the objective: its multiplier should be its weight, and its gradient counts in the scale.

The residuals are what a result reports, and they depend on units. `meets` is what grants a status.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs, isfinite
from libc.stdint cimport int8_t

from boxqp._qp cimport QP
from boxqp.core._magnitudes cimport room_of_empty_rows, sum_across
from boxqp.core.tolerances cimport noise, rounding, saturated
from boxqp.linalg._arrays cimport doubles, empty, sides, zeros

from boxqp.core._conditions import Conditions

cnp.import_array()

# A row that a multiplier holds is on its limit if it is this close, relative to its terms.
cdef double ROW_ROUNDING = 1e-11


cdef struct Tally:
    double violation
    double gap
    double penalty
    bint exact  # whether every error so far is within the rounding of its own terms


cdef inline int8_t tally_limit(
    Tally* tally, double value, double size, double lower, double upper, double near,
    double* multiplier,
) noexcept nogil:
    """Account for one row or bound, drop a multiplier that has no limit, and give its side."""
    cdef double limit = upper if multiplier[0] > 0 else lower
    cdef double violation = max(lower - value, value - upper)
    if violation > 0:
        tally.violation = max(tally.violation, violation / max(1.0, size))
        tally.exact &= violation <= rounding() * size
    if multiplier[0] != 0 and isfinite(limit):
        tally.gap += fabs(multiplier[0] * (value - limit))
        tally.exact &= fabs(value - limit) <= rounding() * size
    elif isfinite(multiplier[0]):
        multiplier[0] = 0
    if value - lower <= near and not (upper - value <= near and multiplier[0] > 0):
        return -1
    return upper - value <= near


cdef inline int8_t tally_penalty(
    Tally* tally, double value, double lower, double upper, double weight, double* multiplier
) noexcept nogil:
    """The same for a violated soft row."""
    cdef int8_t side = 1 if value > upper else -1
    cdef double cost = weight * max(lower - value, value - upper)
    cdef double limit = upper if multiplier[0] > 0 else lower
    tally.penalty += cost
    tally.gap += cost
    tally.exact &= multiplier[0] == side * weight
    if isfinite(limit):
        tally.gap -= multiplier[0] * (value - limit)
    else:
        multiplier[0] = 0
    return side


cdef void find_margins(
    QP qp, const double* x, const double* y, const double* value, const double* size,
    double* margin, double* work,
) noexcept nogil:
    """How close each row must be to a limit to be on it. A free row gets less than a held one."""
    cdef int i, j
    cdef double distance, most, extent = 0
    cdef bint doubtful = False
    for i in range(qp.m):
        distance = min(fabs(value[i] - qp.row_lower[i]), fabs(value[i] - qp.row_upper[i]))
        margin[i] = 0
        if distance <= ROW_ROUNDING * max(1.0, size[i]) and not is_held(qp, y, i):
            doubtful |= rounding() * size[i] < distance
    if doubtful:
        for j in range(qp.n):
            extent = max(extent, fabs(x[j]))
        for j in range(qp.n):
            work[j] = noise() * extent
        sum_across(qp.A, work, margin)
    for i in range(qp.m):
        most = ROW_ROUNDING * max(1.0, size[i])
        margin[i] = most if is_held(qp, y, i) else min(most, margin[i] + rounding() * size[i])


cdef inline bint is_held(QP qp, const double* y, int i) noexcept nogil:
    return y[i] != 0 and (qp.weight == NULL or fabs(y[i]) < saturated() * qp.weight[i])


cdef bint is_rounding_of_product(
    QP qp, const double* x, const double* errors, double* product, double* size
) noexcept nogil:
    """Whether the terms of Px explain the errors. That spares examining all the conditions."""
    cdef int j
    qp.P.multiply_with_size(x, product, size)
    for j in range(qp.n):
        if not errors[j] <= rounding() * size[j]:
            return False
    return True


cdef bint only_empty_rows_miss(
    QP qp, const double* value, const double* size, double* ones, double* length
) noexcept nogil:
    """Whether each row without terms that is violated is empty, and has the room for it."""
    cdef double outside, room = room_of_empty_rows(value, qp.m)
    cdef int i
    for i in range(qp.n):
        ones[i] = 1
    sum_across(qp.A, ones, length)
    for i in range(qp.m):
        outside = max(qp.row_lower[i], -qp.row_upper[i])
        if size[i] == 0 and outside > 0 and (length[i] > 0 or outside > room):
            return False
    return True


cdef double largest_penalty_slope(QP qp, const double* violation) noexcept nogil:
    cdef Py_ssize_t i, k
    cdef double largest = 0
    for k in range(qp.A.stored):
        i = k // qp.n if qp.A.is_dense else qp.A.row[k]
        if violation[i] > 0 and qp.weight[i] < INFINITY:
            largest = max(largest, qp.weight[i] * fabs(qp.A.value[k]))
    return largest


cdef class FirstOrder:
    """The objective x'Px/2 + q'x (with any penalty), residuals and the active set at (x, y, z)."""

    def __cinit__(self, QP qp not None, x, y, z):
        cdef int n = qp.n, m = qp.m
        self.point = qp, x, y, z
        self.active_rows, self.active_bounds = empty(m, cnp.NPY_INT8), empty(n, cnp.NPY_INT8)
        if qp.rho is not None:
            self.violation = zeros(m, cnp.NPY_FLOAT64)
            self.outside = doubles(self.violation, m)
        self.products = work = empty(3 * <Py_ssize_t>n + 4 * <Py_ssize_t>m, cnp.NPY_FLOAT64)
        self.measure(qp, doubles(x, n), doubles(y, m), doubles(z, n), doubles(work, 0),
                     sides(self.active_rows, m), sides(self.active_bounds, n))

    def conditions(self, double tol):
        if self.examined is None or tol != self.tol:
            self.examined, self.tol = Conditions(*self.point, tol), tol
        return self.examined

    cpdef bint meets(self, double tol) except -1:
        """Whether this is a first-order point in any units, with residuals of at most `tol`."""
        return self.worst <= tol and (self.exact or self.conditions(tol).excess <= 1)

    def is_feasible(self, double tol):
        """The same for the bounds and the hard rows alone."""
        return self.primal <= tol and (self.primal == 0 or self.conditions(tol).row_excess <= 1)

    cdef void measure(
        self, QP qp, const double* x, const double* y, const double* z, double* work,
        int8_t* row_side, int8_t* bound_side,
    ) noexcept nogil:
        cdef int n = qp.n, m = qp.m, i
        cdef double* value = work
        cdef double* size = value + m
        cdef double* Px = size + m
        cdef double* force = Px + n
        cdef double* usable_z = force + n
        cdef double* usable_y = usable_z + n
        cdef double* margin = usable_y + m
        cdef Tally tally = Tally(0, 0, 0, True)
        cdef double quadratic = 0, linear = 0, scale = 1, error = 0, everything = 0, residual
        cdef double near, distance
        cdef bint balanced = True, termless = False, exact

        qp.A.multiply_with_size(x, value, size)
        find_margins(qp, x, y, value, size, margin, Px)
        for i in range(m):
            usable_y[i], near = y[i], margin[i]
            everything += size[i] + fabs(y[i])
            if y[i] == 0 and min(value[i] - qp.row_lower[i], qp.row_upper[i] - value[i]) > near:
                row_side[i] = 0  # as most rows are: clear of both limits, with nothing to tally
                continue
            if qp.weight != NULL:
                usable_y[i] = min(max(y[i], -qp.weight[i]), qp.weight[i])
                distance = max(qp.row_lower[i] - value[i], value[i] - qp.row_upper[i])
                self.outside[i] = distance if distance > near else 0
                if distance > near and qp.weight[i] < INFINITY:
                    row_side[i] = tally_penalty(&tally, value[i], qp.row_lower[i], qp.row_upper[i],
                                                qp.weight[i], &usable_y[i])
                    continue
            exact = tally.exact
            row_side[i] = tally_limit(&tally, value[i], size[i], qp.row_lower[i], qp.row_upper[i],
                                      near, &usable_y[i])
            if exact and not tally.exact and size[i] == 0 and y[i] == 0:  # it is judged below
                tally.exact = termless = True
        if termless and tally.exact:
            tally.exact = only_empty_rows_miss(qp, value, size, Px, margin)
        if tally.penalty > 0:
            scale = max(scale, largest_penalty_slope(qp, self.outside))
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
            force[i] = residual - rounding() * (fabs(qp.cost[i]) + fabs(force[i]))
            balanced &= force[i] <= rounding() * fabs(Px[i])
            everything += residual

        self.objective = quadratic / 2 + linear + tally.penalty
        if tally.exact and not balanced and error <= ROW_ROUNDING * scale:
            balanced = is_rounding_of_product(qp, x, force, Px, usable_z)
        self.exact = tally.exact and balanced
        self.dual_objective = self.objective - tally.gap
        self.primal, self.dual = tally.violation, error / scale
        self.complementarity = tally.gap / max(1.0, fabs(quadratic), fabs(linear), tally.penalty)
        # `max` passes over a NaN, which a sum does not.
        if not isfinite(everything + self.objective + tally.gap):
            self.primal = self.dual = self.complementarity = INFINITY
        self.worst = max(self.primal, self.dual, self.complementarity)
