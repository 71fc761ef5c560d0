"""The steps of the three-operator splitting; `guess` has the mathematics."""

cimport numpy as cnp
from libc.math cimport INFINITY, sqrt
from libc.stdint cimport int8_t
from libc.string cimport memset

from boxqp._qp cimport QP
from boxqp.linalg._arrays cimport doubles, sides, zeros
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._stored cimport StoredFactor

cnp.import_array()


cdef class Splitting:
    """Vectors hold the variables and then the rows.

    Attributes:
        shadow: t, which the steps change in place.
        values: w.
        pace: The factor on the objective and the penalties.
        path: How far the last run's steps moved the variables of t, in the metric.
        sides: -1 or 1 where w is on a limit, and twice that where it violates one.
    """

    cdef readonly object shadow, values, sides
    cdef readonly double pace, path
    cdef QP qp
    cdef StoredFactor factor
    cdef object metric, storage

    def __cinit__(self, QP qp not None, StoredFactor factor not None, metric, shadow):
        cdef Py_ssize_t size = qp.n + qp.m
        self.qp, self.factor, self.metric, self.shadow = qp, factor, metric, shadow
        self.values, self.sides = shadow.copy(), zeros(size, cnp.NPY_INT8)
        self.storage = zeros(3 * size, cnp.NPY_FLOAT64)
        self.pace = 1

    def set_pace(self, double pace):
        """Change the pace, keeping w and the multipliers."""
        self.shadow[:] = self.values + (self.shadow - self.values) * (pace / self.pace)
        self.pace = pace

    def state(self):
        return self.shadow.copy(), self.values.copy(), self.pace

    def resume(self, state):
        self.shadow[:], self.values[:], self.pace = state

    def run(self, int steps, int averaged, Deadline deadline not None):
        """Take so many steps and move to the mean of the last ones.

        Returns how many constraints that leaves on another side.
        """
        cdef QP qp = self.qp
        cdef int n = qp.n, size = qp.n + qp.m, k, step, changes = 0, side_now
        cdef const double* metric = doubles(self.metric, size)
        cdef double* t = doubles(self.shadow, size)
        cdef double* w = doubles(self.values, size)
        cdef int8_t* side = sides(self.sides, size)
        cdef double* rhs = doubles(self.storage, 3 * size)
        cdef double* solution = rhs + size
        cdef double* mean = solution + size
        cdef double pace = self.pace, squares
        with nogil:
            self.path = 0
            memset(mean, 0, size * sizeof(double))
            for step in range(steps):
                deadline.poll()
                approach_limits(qp, metric, pace, t, w)
                qp.P.multiply_transposed(w, rhs)
                for k in range(n):
                    rhs[k] = metric[k] * (2 * w[k] - t[k]) - pace * (rhs[k] + qp.cost[k])
                for k in range(n, size):
                    rhs[k] = 2 * w[k] - t[k]
                self.factor.solve_into(rhs, solution)
                squares = 0
                for k in range(n):
                    t[k] += solution[k] - w[k]
                    squares += metric[k] * (solution[k] - w[k]) * (solution[k] - w[k])
                self.path += sqrt(squares)
                for k in range(n, size):
                    t[k] = w[k] + solution[k] / metric[k]
                for k in range(size if step >= steps - averaged else 0):
                    mean[k] += t[k]
            for k in range(size):
                t[k] = mean[k] / averaged
            approach_limits(qp, metric, pace, t, w)
            for k in range(size):
                side_now = (t[k] > w[k]) - (t[k] < w[k])
                if k >= n and not qp.row_lower[k - n] <= w[k] <= qp.row_upper[k - n]:
                    side_now *= 2
                elif is_equality(qp, k):
                    side_now = -1
                changes += side_now != side[k]
                side[k] = side_now
        return changes


cdef inline bint is_equality(QP qp, int k) noexcept nogil:
    if k < qp.n:
        return qp.lower[k] == qp.upper[k]
    return qp.row_lower[k - qp.n] == qp.row_upper[k - qp.n]


cdef void approach_limits(
    QP qp, const double* metric, double pace, const double* t, double* w
) noexcept nogil:
    """The proximal map: onto a hard limit, and towards a soft one as far as its weight allows."""
    cdef int i, k
    cdef double reach
    for k in range(qp.n):
        w[k] = min(max(t[k], qp.lower[k]), qp.upper[k])
    for i in range(qp.m):
        k = qp.n + i
        reach = INFINITY if qp.weight == NULL else pace * qp.weight[i] / metric[k]
        w[k] = min(max(t[k], qp.row_lower[i]), qp.row_upper[i])
        w[k] = min(max(w[k], t[k] - reach), t[k] + reach)
