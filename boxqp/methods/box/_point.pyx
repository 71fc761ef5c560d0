"""A feasible point of a box, with its gradient and its distance from stationarity."""

cimport numpy as cnp
from libc.math cimport fabs, isfinite
from libc.stdint cimport int64_t, uint8_t

from boxqp._qp cimport QP
from boxqp.linalg._arrays cimport doubles, empty, flags

from boxqp.core._cold_point import cold_point

cnp.import_array()

cdef double ROUNDING = 1e-15


cdef class Point:
    """Starts at the projection of x, or else at the cold point.

    Attributes:
        error: The largest entry of the projected gradient, in units of what is negligible next to
            that entry's own terms. At most 1 is stationary.
        is_rough: Whether some entry is negligible only next to the largest terms of all.
    """

    def __cinit__(self, QP qp not None, x, double goal):
        cdef int n = qp.n
        self.qp, self.goal = qp, goal
        self.x, self.gradient = empty(n, cnp.NPY_FLOAT64), empty(n, cnp.NPY_FLOAT64)
        self.diagonal, self.negligible = qp.P.diagonal(), empty(n, cnp.NPY_FLOAT64)
        self.value, self.slope = doubles(self.x, n), doubles(self.gradient, n)
        self.curvature, self.limit = doubles(self.diagonal, n), doubles(self.negligible, n)
        self.move_to(cold_point(qp) if x is None else x)

    def move_to(self, x):
        """Go to the nearest feasible point."""
        cdef const double* target = doubles(x, self.qp.n)
        cdef int j
        with nogil:
            for j in range(self.qp.n):
                self.value[j] = min(max(target[j], self.qp.lower[j]), self.qp.upper[j])
            self.evaluate()

    def refresh(self):
        """Recompute the gradient, which updates have rounded, and the figures."""
        with nogil:
            self.evaluate()

    cdef void evaluate(self) noexcept nogil:
        cdef const double* x = self.value
        cdef const double* q = self.qp.cost
        cdef const double* lower = self.qp.lower
        cdef const double* upper = self.qp.upper
        cdef double* g = self.slope
        cdef double* limit = self.limit
        cdef double scale = 1e-290, objective = 0, error = 0, size, entry
        cdef int j, n = self.qp.n
        cdef bint rough = False
        for j in range(n):
            entry = row_product(self.qp, j, x, &size)
            scale = max(scale, fabs(entry), fabs(q[j]))
            objective += x[j] * (entry / 2 + q[j])
            g[j], limit[j] = entry + q[j], size + fabs(q[j])
        for j in range(n):
            entry = max(g[j] * (x[j] > lower[j]), -g[j] * (x[j] < upper[j]))
            rough |= entry > max(ROUNDING, self.goal) * limit[j]
            limit[j] = max(ROUNDING * limit[j], self.goal * min(limit[j], scale), 1e-18 * scale)
            if entry > error * limit[j]:
                error = entry / limit[j]
        self.objective, self.error, self.is_rough = objective, error, rough
        if not isfinite(objective):
            self.error = fabs(objective)

    def free(self, bint release):
        """The variables off their bounds and, on `release`, those that nothing holds to them."""
        result = empty(self.qp.n, cnp.NPY_BOOL)
        cdef uint8_t* out = flags(result, 0)
        cdef int j
        cdef bint can_fall, can_rise
        for j in range(self.qp.n):
            can_fall, can_rise = self.value[j] > self.qp.lower[j], self.value[j] < self.qp.upper[j]
            out[j] = (can_fall and can_rise) or release and (
                (can_fall and self.slope[j] >= -self.limit[j])
                or (can_rise and self.slope[j] <= self.limit[j])
            )
        return result

    def multipliers(self):
        result = empty(self.qp.n, cnp.NPY_FLOAT64)
        cdef double* z = doubles(result, 0)
        cdef double bound
        cdef int j
        for j in range(self.qp.n):
            bound = self.qp.lower[j] if self.slope[j] > 0 else self.qp.upper[j]
            z[j] = 0.0 - self.slope[j] if self.value[j] == bound else 0
        return result


cdef inline double row_product(QP qp, int j, const double* x, double* size) noexcept nogil:
    """Row j of Px, and of |P||x|."""
    cdef const double* value = qp.P.value
    cdef const int* row = qp.P.row
    cdef double a = 0, b = 0, size_a = 0, size_b = 0
    cdef int k, n = qp.n
    if qp.P.is_dense:
        value += <int64_t>j * n
        for k in range(0, n - 1, 2):
            a, size_a = a + value[k] * x[k], size_a + fabs(value[k] * x[k])
            b, size_b = b + value[k + 1] * x[k + 1], size_b + fabs(value[k + 1] * x[k + 1])
        if n & 1:
            a, size_a = a + value[n - 1] * x[n - 1], size_a + fabs(value[n - 1] * x[n - 1])
    else:
        for k in range(qp.P.start[j], qp.P.start[j + 1]):
            a, size_a = a + value[k] * x[row[k]], size_a + fabs(value[k] * x[row[k]])
    size[0] = size_a + size_b
    return a + b
