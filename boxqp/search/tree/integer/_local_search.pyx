"""Tabu search over the integers by steps of one, with the other variables held.

Rows are penalized, more while they are violated and less while they are not. So the walk keeps
crossing the boundary of the feasible set, and a few steps in a row make an exchange.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int64_t, uint8_t, uint64_t
from libc.string cimport memcpy

from boxqp._qp cimport QP
from boxqp.linalg._arrays cimport allocate, doubles, empty, flags
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._loops cimport add_column
from boxqp.linalg._random cimport below

cnp.import_array()

cdef double RISE = 1.15  # of a violated row's weight, in each step
cdef double FALL = 0.9  # of all weights, at a feasible point
cdef double SLACK = 1e-10  # of a row's largest coefficient
cdef int SHORTEST_BAN = 3  # steps for which a move may not be undone


@cython.final
cdef class LocalSearch:
    """The matrices of `qp` must be compressed."""

    cdef QP qp
    cdef const uint8_t* integer
    cdef uint64_t seed
    cdef double* x
    cdef double* gradient
    cdef double* diagonal
    cdef double* banned  # until which step a move down, and up
    cdef double* activity
    cdef double* violation
    cdef double* weight
    cdef double* largest
    cdef list arrays

    def __cinit__(self, QP qp not None, uint64_t seed):
        cdef int k, n = qp.n, m = qp.m
        self.qp, self.seed, self.integer, self.arrays = qp, seed, flags(qp.integer, n), []
        self.x = <double*>allocate(self.arrays, 5 * n + 4 * m, cnp.NPY_FLOAT64)
        self.gradient, self.diagonal, self.banned = self.x + n, self.x + 2 * n, self.x + 3 * n
        self.activity, self.violation = self.x + 5 * n, self.x + 5 * n + m
        self.weight, self.largest = self.violation + m, self.violation + 2 * m
        qp.P.copy_diagonal(self.diagonal)
        for k in range(qp.A.stored):
            self.largest[qp.A.row[k]] = max(self.largest[qp.A.row[k]], fabs(qp.A.value[k]))

    def improve(self, x, int64_t steps, Deadline deadline not None):
        """The best feasible point on a walk from x, which is whole and in the box; or None."""
        best = empty(self.qp.n, cnp.NPY_FLOAT64)
        cdef double* kept = doubles(best, self.qp.n)
        cdef bint found
        memcpy(self.x, doubles(x, self.qp.n), self.qp.n * sizeof(double))
        with nogil:
            self.begin()
            found = self.walk(steps, kept, deadline)
        return best if found else None

    cdef void begin(self) noexcept nogil:
        cdef int i, j
        cdef double typical = 0
        self.qp.P.multiply_transposed(self.x, self.gradient)
        self.qp.A.multiply(self.x, self.activity)
        for j in range(self.qp.n):
            self.gradient[j] += self.qp.cost[j]
            self.banned[2 * j] = self.banned[2 * j + 1] = 0
            typical += (fabs(self.gradient[j]) + fabs(self.diagonal[j]) / 2) / self.qp.n
        for i in range(self.qp.m):
            self.weight[i] = (typical or 1) / (self.largest[i] or 1)
            self.violation[i] = self.outside(i, self.activity[i])

    cdef inline double outside(self, int i, double value) noexcept nogil:
        return max(self.qp.row_lower[i] - value, value - self.qp.row_upper[i], 0.0)

    cdef int walk(self, int64_t steps, double* kept, Deadline deadline) except -1 nogil:
        cdef int i, j, k, move, sign
        cdef int64_t step
        cdef double objective = 0, least = INFINITY
        for step in range(steps):
            if step % 64 == 0:
                deadline.poll()
            if self.reweigh() and objective < least:
                least = objective
                memcpy(kept, self.x, self.qp.n * sizeof(double))
            move = self.best_move(step)
            if move < 0:
                continue
            j, sign = move // 2, 2 * (move % 2) - 1
            objective += sign * self.gradient[j] + self.diagonal[j] / 2
            self.x[j] += sign
            self.banned[move ^ 1] = step + SHORTEST_BAN + below(&self.seed, 5 + self.qp.n // 20)
            add_column(self.qp.P, j, sign, self.gradient)
            for k in range(self.qp.A.start[j], self.qp.A.start[j + 1]):
                i = self.qp.A.row[k]
                self.activity[i] += sign * self.qp.A.value[k]
                self.violation[i] = self.outside(i, self.activity[i])
        return least < INFINITY

    cdef bint reweigh(self) noexcept nogil:
        """Returns whether the point is feasible."""
        cdef int i
        cdef bint feasible = True
        for i in range(self.qp.m):
            if self.violation[i] > SLACK * self.largest[i]:
                self.weight[i], feasible = min(RISE * self.weight[i], 1e200), False
            else:
                self.weight[i] *= 0.995
        for i in range(self.qp.m if feasible else 0):
            self.weight[i] = max(FALL * self.weight[i], 1e-200)
        return feasible

    cdef int best_move(self, int64_t step) noexcept nogil:
        """Twice the variable, plus one for a step up; or -1."""
        cdef int i, j, k, up, chosen = -1
        cdef double sign, change, least = INFINITY
        for j in range(self.qp.n):
            for up in range(2 * self.integer[j]):
                sign = 2 * up - 1
                if self.x[j] == (self.qp.upper[j] if up else self.qp.lower[j]):
                    continue
                if self.banned[2 * j + up] > step:
                    continue
                change = sign * self.gradient[j] + self.diagonal[j] / 2
                for k in range(self.qp.A.start[j], self.qp.A.start[j + 1]):
                    i = self.qp.A.row[k]
                    change += self.weight[i] * (
                        self.outside(i, self.activity[i] + sign * self.qp.A.value[k])
                        - self.violation[i])
                if change < least:
                    chosen, least = 2 * j + up, change
        return chosen
