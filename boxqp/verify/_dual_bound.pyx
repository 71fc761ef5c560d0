"""The bound that any point x and any multipliers y give on a convex QP over a box.

The Lagrangian lies below the objective at feasible points, and above its own tangent at x. So the
tangent's least value on the box is a bound, however poorly the relaxation was solved. What rounding
may have added is taken off.

Where `shift` is positive, P holds that much more on its diagonal than the objective does. The
secant of the added square is taken off again, which leaves a convex function below the objective.
"""

cimport cython
cimport numpy as cnp
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, isfinite
from libc.string cimport memset

from boxqp._qp cimport QP
from boxqp.linalg._arrays cimport allocate, doubles
from boxqp.linalg._loops cimport largest
from boxqp.linalg._rows cimport Rows

from boxqp.verify import certificates

cnp.import_array()

cdef double CANCELLED = certificates.CANCELLED
cdef double STRAY = 1e-13  # of the largest of its kind: a multiplier or a slope that is noise
cdef double FAR = 1e6  # times a variable's size: a limit beyond this stands for none


@cython.final
cdef class DualBound:
    """`qp` is equilibrated and gives the objective, whose P is compressed and convex."""

    def __cinit__(self, QP qp not None, Rows rows not None, shift):
        if qp.P.is_dense or rows.n != qp.n:
            raise ValueError("a bound needs a compressed P, and rows of its width")
        self.qp, self.rows, self.shift, self.arrays = qp, rows, doubles(shift, qp.n), [shift]
        self.slope = <double*>allocate(self.arrays, 3 * qp.n, cnp.NPY_FLOAT64)
        self.size, self.diagonal = self.slope + qp.n, self.slope + 2 * qp.n
        qp.P.copy_diagonal(self.diagonal)

    cdef double bound(
        self, const double* x, const double* y, const double* lower, const double* upper
    ) noexcept nogil:
        cdef int j, k, first, length, n = self.qp.n
        cdef double* slope = self.slope
        cdef double* size = self.size
        cdef const int* row = self.qp.P.row
        cdef const double* value = self.qp.P.value
        cdef double term, entry, total = 0, magnitude = 0
        memset(slope, 0, 2 * n * sizeof(double))
        if not self.qp.P.stored and largest(self.qp.cost, n) == 0:
            return self.qp.r  # multipliers could add only noise, against which no gap is allowed
        for j in range(n):
            entry, first = x[j], self.qp.P.start[j]
            length = self.qp.P.start[j + 1] - first
            if entry == 0 or not length:
                continue
            if row[first + length - 1] - row[first] == length - 1:
                add_run(entry, value + first, slope + row[first], size + row[first], length)
                continue
            for k in range(first, first + length):
                slope[row[k]] += entry * value[k]
                size[row[k]] += fabs(entry * value[k])
        for j in range(n):
            total -= 0.5 * x[j] * slope[j]
            slope[j] += self.qp.cost[j]
            size[j] += fabs(self.qp.cost[j])
            if self.shift[j] > 0:
                term = 0.5 * self.shift[j] * lower[j] * upper[j]
                total, magnitude = total + term, magnitude + fabs(term)
                slope[j] -= 0.5 * self.shift[j] * (lower[j] + upper[j])
                size[j] += 0.5 * self.shift[j] * (fabs(lower[j]) + fabs(upper[j]))
        self.total, self.magnitude = total, magnitude
        self.add_rows(y, 0)
        self.add_box(x, lower, upper)
        total = self.total + self.qp.r
        total -= (n + self.rows.count + 4) * DBL_EPSILON * self.magnitude
        return total - DBL_EPSILON * fabs(self.qp.r) if isfinite(total) else -INFINITY

    cdef bint refutes(
        self, const double* y, const double* lower, const double* upper
    ) noexcept nogil:
        """Whether the multipliers show that no point of the box meets the rows."""
        memset(self.slope, 0, 2 * self.qp.n * sizeof(double))
        self.total = self.magnitude = 0
        self.add_rows(y, STRAY * largest(y, self.rows.count))
        self.add_box(NULL, lower, upper)
        return self.total > CANCELLED * self.magnitude

    cdef void add_rows(self, const double* y, double noise) noexcept nogil:
        cdef int i, k
        cdef double limit, term
        for i in range(self.rows.count):
            if not fabs(y[i]) > noise:
                continue
            limit = self.rows.upper[i] if y[i] > 0 else self.rows.lower[i]
            if not isfinite(limit):
                continue
            self.total -= y[i] * limit
            self.magnitude += fabs(y[i] * limit)
            for k in range(self.rows.start[i], self.rows.start[i + 1]):
                term = y[i] * self.rows.value[k]
                self.slope[self.rows.index[k]] += term
                self.size[self.rows.index[k]] += fabs(term)

    cdef void add_box(
        self, const double* x, const double* lower, const double* upper
    ) noexcept nogil:
        """A slope that has cancelled counts as zero towards a limit that is missing.

        Its terms include that of its own square at a unit distance, since all may vanish at x.
        """
        cdef int j
        cdef double slope, end, here, total = 0, magnitude = 0
        cdef double noise = STRAY * largest(self.size, self.qp.n)
        for j in range(self.qp.n):
            slope, here = self.slope[j], x[j] if x != NULL else 0
            end = lower[j] if slope > 0 else upper[j]
            if fabs(end) > FAR * (1 + fabs(here)) and (
                fabs(slope) <= CANCELLED * (self.size[j] + (self.diagonal[j] if x != NULL else 0))
                or (fabs(slope) <= noise and (x == NULL or self.qp.cost[j] == 0))
            ):
                end, self.slope[j] = here, 0
            total += slope * end
            magnitude += self.size[j] * max(fabs(end), fabs(here))
        self.total += total
        self.magnitude += magnitude

    def of(self, x, y, lb, ub):
        cdef int n = self.qp.n, m = self.rows.count
        return self.bound(doubles(x, n), doubles(y, m), doubles(lb, n), doubles(ub, n))

    def is_refuted(self, y, lb, ub):
        cdef int n = self.qp.n
        return self.refutes(doubles(y, self.rows.count), doubles(lb, n), doubles(ub, n))


cdef inline void add_run(
    double factor, const double* value, double* out, double* size, int length
) noexcept nogil:
    cdef int k
    for k in range(length):
        out[k] += factor * value[k]
        size[k] += fabs(factor * value[k])
