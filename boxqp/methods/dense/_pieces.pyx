"""On which piece of its penalty each soft row is taken to be: -1 below its limits, 1 above them.

On a piece the penalty is linear. So a choice of pieces is a problem with hard rows, whose limits
are the pieces' ends and whose cost includes their slopes.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs

from boxqp._qp cimport QP
from boxqp.core.tolerances cimport saturated
from boxqp.linalg._arrays cimport doubles, empty, sides, zeros
from boxqp.methods.dense._vectors cimport add_multiple, copy, vector_at

cnp.import_array()


cdef class Pieces:
    def __cinit__(self, QP qp not None, multipliers, guess):
        """Rows whose earlier multipliers were their weights begin outside, and leave the guess."""
        cdef int i
        cdef const double* y = NULL if multipliers is None else doubles(multipliers, qp.m)
        self.qp, self.cost = qp, empty(qp.n, cnp.NPY_FLOAT64)
        self.owned = zeros(qp.m, cnp.NPY_INT8)
        self.slope, self.piece = doubles(self.cost, 0), sides(self.owned, 0)
        for i in range(0 if y == NULL else qp.m):
            if fabs(y[i]) >= saturated() * qp.weight[i] > 0:
                if fabs(qp.row_upper[i] if y[i] > 0 else qp.row_lower[i]) < INFINITY:
                    self.piece[i], sides(guess, qp.n + qp.m)[qp.n + i] = 1 if y[i] > 0 else -1, 0

    cdef void attach(self, const double* A, double* lower, double* upper) noexcept nogil:
        """Keep these limits of the rows, and `cost`, up to date from now on."""
        cdef int i
        self.A, self.lower, self.upper = A, lower, upper
        for i in range(self.qp.m):
            self.set_limits(i)
        self.sum_cost()

    cdef void cross(self, int i, int direction) noexcept nogil:
        self.piece[i] += direction
        self.set_limits(i)
        self.sum_cost()  # afresh, since a large weight would leave its rounding behind

    cdef void set_limits(self, int i) noexcept nogil:
        cdef double lower = self.qp.row_lower[i], upper = self.qp.row_upper[i]
        if self.qp.weight[i] == 0:
            lower, upper = -INFINITY, INFINITY
        elif self.piece[i] > 0:
            lower, upper = upper, INFINITY
        elif self.piece[i] < 0:
            lower, upper = -INFINITY, lower
        self.lower[i], self.upper[i] = lower, upper

    cdef void sum_cost(self) noexcept nogil:
        cdef int i, n = self.qp.n
        cdef double force
        copy(self.qp.cost, self.slope, n)
        for i in range(self.qp.m):
            if self.piece[i]:
                force = self.piece[i] * self.qp.weight[i]
                add_multiple(force, vector_at(self.A, i, n), self.slope, n)

    cdef void add_slopes(self, double* y) noexcept nogil:
        """Turn the multipliers of the pieces' ends into those of the soft rows."""
        cdef int i
        cdef double weight
        for i in range(self.qp.m):
            weight = self.qp.weight[i]
            if self.piece[i]:
                y[i] += self.piece[i] * weight
            y[i] = min(max(y[i], -weight), weight)
