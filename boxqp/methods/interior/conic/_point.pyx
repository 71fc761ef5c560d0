"""An iterate and its residuals. Each slack should be sign * value + offset, as `Layout` has it."""

cimport numpy as cnp
from libc.math cimport fabs
from libc.string cimport memcpy, memset

from boxqp.core.cones._product cimport ProductCone
from boxqp.linalg._arrays cimport allocate, doubles, flags, ints, zeros
from boxqp.linalg._loops cimport inner

cnp.import_array()

cdef double DISTANT = 1e3  # a slack this many times the largest variable belongs to a loose limit


cdef class Point:
    """It takes over the arrays that it is given.

    Attributes:
        unknowns: x, and then the multipliers of the rows of B, which are -w on the cones.
        multipliers: Those of the bounds and of the rows of B.
        gap: The sum of the products of slacks and duals.
        primal_norm, dual_norm: The largest residuals, in units as all the norms are.
        x_norm, y_norm, slack_norm: The largest variable, multiplier of a row, and slack.
    """

    def __cinit__(self, layout, unknowns, slacks, duals):
        self.layout, self.qp, self.B = layout, layout.qp, layout.stacked.B
        self.system = layout.system
        self.cone = ProductCone(len(layout.owner), self.qp.cones.starts, layout.weights)
        cdef int size = self.system.unknowns, lines = self.cone.lines
        self.owner, self.sign = ints(layout.owner, lines), doubles(layout.sign, lines)
        self.offset = doubles(layout.offset, self.cone.size)
        self.member = flags(layout.members, size)
        self.unknowns, self.slacks, self.duals, self.owned = unknowns, slacks, duals, []
        self.multipliers = zeros(size, cnp.NPY_FLOAT64)
        self.unknown, self.multiplier = doubles(unknowns, size), doubles(self.multipliers, size)
        self.s, self.z = doubles(slacks, self.cone.size), doubles(duals, self.cone.size)
        self.value = <double*>allocate(self.owned, size, cnp.NPY_FLOAT64)
        self.residual = <double*>allocate(self.owned, size, cnp.NPY_FLOAT64)
        self.slack_residual = <double*>allocate(self.owned, self.cone.size, cnp.NPY_FLOAT64)
        self.measure()

    cdef void gather_multipliers(self) noexcept nogil:
        """Only an equality's multiplier is an unknown of its own."""
        cdef int j, k, n = self.qp.n, linear = self.system.first_cone, lines = self.cone.lines
        memset(self.multiplier, 0, linear * sizeof(double))
        for k in range(lines):
            self.multiplier[self.owner[k]] -= self.sign[k] * self.z[k]
        for k in range(lines, self.cone.size):
            self.multiplier[linear + k - lines] = -self.z[k]
        for j in range(n, self.system.unknowns):
            if j < linear and self.qp.row_lower[j - n] == self.qp.row_upper[j - n]:
                self.multiplier[j] = self.unknown[j]
            self.unknown[j] = self.multiplier[j]

    cdef void measure(self) noexcept nogil:
        cdef int j, k, n = self.qp.n, linear = self.system.first_cone, lines = self.cone.lines
        cdef const double* unit = self.system.unit
        cdef double* value = self.value
        cdef double* residual = self.residual
        cdef double primal = 0, dual = 0
        self.gather_multipliers()
        self.B.multiply_transposed(self.unknown + n, residual)
        self.qp.P.multiply_transposed(self.unknown, value)
        for j in range(n):
            residual[j] += value[j] + self.qp.cost[j] + self.multiplier[j]
            if not self.member[j]:
                self.multiplier[j], residual[j] = -residual[j], 0
            dual = max(dual, fabs(residual[j]) * unit[j])
        memcpy(value, self.unknown, n * sizeof(double))
        self.B.multiply(self.unknown, value + n)
        for j in range(n, linear):
            if self.qp.row_lower[j - n] == self.qp.row_upper[j - n]:
                residual[j] = value[j] - self.qp.row_lower[j - n]
                primal = max(primal, fabs(residual[j]) * unit[j])
        for k in range(lines):
            j = self.owner[k]
            self.slack_residual[k] = self.s[k] - (self.sign[k] * value[j] + self.offset[k])
        for k in range(lines, self.cone.size):
            self.slack_residual[k] = self.s[k] - (value[linear + k - lines] + self.offset[k])
        self.primal_norm, self.dual_norm = primal, dual
        self.gap = inner(self.cone.size, self.s, self.z)
        self.measure_sizes()

    cdef void measure_sizes(self) noexcept nogil:
        cdef int j, k, n = self.qp.n, linear = self.system.first_cone, lines = self.cone.lines
        cdef const double* unit = self.system.unit
        cdef double x_norm = 0, y_norm = 0, slack_norm = 0, primal = self.primal_norm, factor, size
        for j in range(n):
            x_norm = max(x_norm, self.member[j] * fabs(self.unknown[j]) / unit[j])
        for j in range(n, self.system.unknowns):
            y_norm = max(y_norm, fabs(self.unknown[j]) / unit[j])
        for k in range(self.cone.size):
            j = self.owner[k] if k < lines else linear + k - lines
            factor = 1 / unit[j] if j < n else unit[j]
            size = fabs(self.s[k]) * factor
            if size <= DISTANT * x_norm:
                slack_norm = max(slack_norm, size)
                primal = max(primal, fabs(self.slack_residual[k]) * factor)
        self.x_norm, self.y_norm, self.slack_norm = x_norm, y_norm, slack_norm
        self.primal_norm = primal
