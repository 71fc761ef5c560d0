"""The limits of variables and rows, which are numbered together with the values v = (x, Ax).

Each finite limit b of an inequality is one constraint, sign (v - b) + t = 0, with a slack t > 0
and a dual w > 0. A soft row adds a violation e > 0, so that sign (v - b) + t - e = 0, and the dual
of e is c = rho - w > 0. A soft equality is one upper limit, with w = rho + y and c = rho - y.

The first `hard` of the `count` constraints are hard, and the first `bounds` are the variables'.
Arrays of slacks and duals go on with e and c for each soft one, up to `pairs` entries, so whatever
concerns all products is a single loop.
"""

cimport numpy as cnp
from libc.math cimport INFINITY

from boxqp._qp cimport QP
from boxqp.linalg._arrays cimport doubles, empty, ints
from boxqp.methods.interior._system cimport NewtonSystem

cnp.import_array()


cdef class Limits:
    def __cinit__(self, QP qp not None, NewtonSystem system not None):
        cdef Py_ssize_t size = system.size
        self.n, self.size = qp.n, size
        self.owned = [empty(8 * size, cnp.NPY_FLOAT64), empty(2 * size, cnp.NPY_INT32)]
        self.low, self.owner = doubles(self.owned[0], 0), ints(self.owned[1], 0)
        self.high, self.weight = self.low + size, self.low + 2 * size
        self.unit, self.sign = self.low + 3 * size, self.low + 4 * size
        self.limit = self.low + 6 * size
        self.read(qp, system)
        self.enlist(False)
        self.hard = self.count
        while self.bounds < self.hard and self.owner[self.bounds] < self.n:
            self.bounds += 1
        if qp.rho is not None:
            self.enlist(True)
        self.pairs = 2 * self.count - self.hard

    @property
    def has_inequalities(self):
        return self.pairs > 0

    cdef void read(self, QP qp, NewtonSystem system) noexcept nogil:
        cdef int j, n = self.n
        qp.P.copy_diagonal(self.weight)
        for j in range(n):
            self.flat += self.weight[j] == 0 and qp.lower[j] < qp.upper[j]
            self.low[j], self.high[j] = qp.lower[j], qp.upper[j]
            self.weight[j], self.unit[j] = INFINITY, system.unit[j]
        for j in range(n, self.size):
            self.low[j], self.high[j] = qp.row_lower[j - n], qp.row_upper[j - n]
            self.weight[j] = INFINITY if qp.weight == NULL else qp.weight[j - n]
            self.unit[j] = 1 / system.unit[j]
            if self.weight[j] == 0:
                self.low[j], self.high[j] = -INFINITY, INFINITY

    cdef void enlist(self, bint soft) noexcept nogil:
        cdef int j, k = self.count
        for j in range(self.size):
            if (self.weight[j] < INFINITY) != soft:
                continue
            if -INFINITY < self.low[j] < self.high[j]:
                self.owner[k], self.sign[k], self.limit[k] = j, -1, self.low[j]
                k += 1
            if self.high[j] < INFINITY and (soft or self.low[j] < self.high[j]):
                self.owner[k], self.sign[k], self.limit[k] = j, 1, self.high[j]
                k += 1
        self.count = k
