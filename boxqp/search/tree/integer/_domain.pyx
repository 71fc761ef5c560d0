"""A node's box, and the bounds that the rows imply within it.

Activities are summed afresh at each visit, so that no rounding gathers along a branch.
"""

cimport cython
cimport numpy as cnp
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs, floor
from libc.stdint cimport uint8_t
from libc.string cimport memcpy

from boxqp._qp cimport QP
from boxqp.linalg._arrays cimport allocate, flags
from boxqp.linalg._rows cimport Rows

cnp.import_array()

cdef double LEEWAY = 1e-9  # of a row's terms: no point that violates it by less is cut off
cdef double DUST = 1e-15  # of an integer's step
cdef double WORTHWHILE = 0.05  # the least share of a continuous range that is worth cutting off
cdef double LARGEST_GROWTH = 1e9  # a bound that would be larger only loses digits
cdef int VISITS_PER_ROW = 12  # two rows can push two bounds to and fro without end


@cython.final
cdef class Domain:
    """`rows` begins with those of `qp`, whose A is compressed. Later ones are not propagated."""

    def __cinit__(self, QP qp not None, Rows rows not None):
        self.n, self.m, self.A, self.rows, self.arrays = qp.n, qp.m, qp.A, rows, [qp.integer]
        self.integer = flags(qp.integer, qp.n)
        self.lower = <double*>allocate(self.arrays, 2 * qp.n, cnp.NPY_FLOAT64)
        self.upper = self.lower + qp.n
        self.queue = <int*>allocate(self.arrays, qp.m, cnp.NPY_INT32)
        self.queued = <uint8_t*>allocate(self.arrays, qp.m, cnp.NPY_BOOL)
        memcpy(self.lower, qp.lower, qp.n * sizeof(double))
        memcpy(self.upper, qp.upper, qp.n * sizeof(double))

    cdef void store(self, double* box) noexcept nogil:
        memcpy(box, self.lower, 2 * self.n * sizeof(double))

    cdef void load(self, const double* box) noexcept nogil:
        memcpy(self.lower, box, 2 * self.n * sizeof(double))

    cdef void wake(self, int i) noexcept nogil:
        cdef int place = self.head + self.waiting
        if not self.queued[i]:
            self.queue[place - self.m if place >= self.m else place], self.queued[i] = i, True
            self.waiting += 1

    cdef void wake_all(self) noexcept nogil:
        cdef int i
        for i in range(self.m):
            self.wake(i)

    cdef void narrow(self, int j, double lower, double upper) noexcept nogil:
        """Meet the variable's range with another that overlaps it."""
        cdef int i, k
        cdef bint raised = lower > self.lower[j], lowered = upper < self.upper[j], positive
        self.lower[j], self.upper[j] = max(lower, self.lower[j]), min(upper, self.upper[j])
        for k in range(self.A.start[j], self.A.start[j + 1]):
            i, positive = self.A.row[k], self.A.value[k] > 0
            if ((raised if positive else lowered) and self.rows.upper[i] < INFINITY) or (
                (lowered if positive else raised) and self.rows.lower[i] > -INFINITY
            ):
                self.wake(i)

    cdef bint propagate(self) noexcept nogil:
        """Returns False if the box holds no feasible point."""
        cdef int i
        cdef Py_ssize_t visits = VISITS_PER_ROW * <Py_ssize_t>self.m + 20
        cdef bint feasible = True
        while self.waiting:
            i = self.queue[self.head]
            self.head = self.head + 1 if self.head + 1 < self.m else 0
            self.waiting -= 1
            self.queued[i] = False
            visits -= 1
            if feasible and visits >= 0 and self.rows.upper[i] < INFINITY:
                feasible = self.apply_limit(i, 1, self.rows.upper[i])
            if feasible and visits >= 0 and self.rows.lower[i] > -INFINITY:
                feasible = self.apply_limit(i, -1, -self.rows.lower[i])
        return feasible

    cdef bint apply_limit(self, int i, double sign, double limit) noexcept nogil:
        """Draw the conclusions of sign * (row i) <= limit."""
        cdef int j, k, first = self.rows.start[i], end = self.rows.start[i + 1]
        cdef int other, unlimited = -1, terms = 0
        cdef const int* index = self.rows.index
        cdef const double* value = self.rows.value
        cdef double a, term, near, room = limit, size = fabs(limit), widest = 0
        self.visited += end - first + 4
        for k in range(first, end):
            j, a = index[k], sign * value[k]
            term = a * (self.lower[j] if a > 0 else self.upper[j])
            if term == -INFINITY:
                if unlimited >= 0:
                    return True
                unlimited = k
                continue
            room, size, terms = room - term, size + fabs(term), terms + (term != 0)
            widest = max(widest, fabs(a) * (self.upper[j] - self.lower[j]))
        if unlimited >= 0:
            a = sign * value[unlimited]
            if size < LARGEST_GROWTH * fabs(a) or not terms:
                self.cap(index[unlimited], a > 0, room / a, LEEWAY * size / fabs(a) * (terms > 0))
            return True
        if room < -LEEWAY * size and room < -self.dust_of(i):
            return False
        if room >= widest:
            return True
        for k in range(first, end):
            j, a = index[k], sign * value[k]
            if not fabs(a) * (self.upper[j] - self.lower[j]) > max(room, 0.0):
                continue
            near, other = self.lower[j] if a > 0 else self.upper[j], first + end - 1 - k
            # Where the bound takes one operation it needs no margin, so that a switch fixes.
            if terms == (near != 0):
                self.cap(j, a > 0, limit / a, 0)
            elif self.integer[j]:
                self.cap(j, a > 0, near + room / a, LEEWAY * size / fabs(a))
            elif end - first == 2 and self.is_fixed_integer(index[other]):
                self.cap(j, a > 0, (limit - sign * value[other] * self.lower[index[other]]) / a, 0)
            elif room <= 2 * DBL_EPSILON * size:
                self.cap(j, a > 0, near, 0)
            else:
                self.cap(j, a > 0, near + room / a, LEEWAY * size / fabs(a))
        return True

    cdef double dust_of(self, int i) noexcept nogil:
        """What rounding may have left of a zero in the row's limit, judged by its integers."""
        cdef int k
        cdef double total = 0
        for k in range(self.rows.start[i], self.rows.start[i + 1]):
            total += fabs(self.rows.value[k]) * self.integer[self.rows.index[k]]
        return DUST * total

    cdef bint is_fixed_integer(self, int j) noexcept nogil:
        return self.integer[j] and self.lower[j] == self.upper[j]

    cdef void cap(self, int j, bint above, double value, double margin) noexcept nogil:
        """Bound a variable from above or below, if that is worth it."""
        cdef double sign = 1 if above else -1
        cdef double old = self.upper[j] if above else -self.lower[j]
        cdef double other = self.lower[j] if above else -self.upper[j]
        cdef double new = sign * value + margin, width = old - other
        if self.integer[j]:
            new = floor(new + LEEWAY * fabs(value) + DUST)
        elif margin and old < INFINITY:
            if old - new < WORTHWHILE * (width if width < INFINITY else fabs(old)):
                return
            if width < 100 * margin:
                return
        new = max(new, other)
        if new < old:
            self.narrow(j, -INFINITY if above else 0.0 - new, new if above else INFINITY)
