"""The first-order conditions, each entry against its own terms and each limit by itself.

An error is allowed for three reasons, none of which changes with units or with a dear variable.

Rounding. A share `rounding()` of the magnitudes of the entry's own terms. These grow with the
origin, and so does the error of any computation with them.

The tolerance. A share `tol` of what stays as it is under a shift. For an entry of the gradient
that is the force on its variable. For a row it is the effect of each variable's leeway: the
distance to its nearer bound, or the one by which the force has displaced it, whichever is less.
The least of all such lengths, and of the rows' slacks, is one that no loose limit has set.

Noise. A share `noise()` of the largest value or force, in `natural_units`. It is found only when
the first two do not suffice.

A multiplier counts only where its limit is reached to within the allowance, so complementarity
needs no test of its own: a stray multiplier shows in the gradient of the variables that it holds.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs

from boxqp._qp cimport QP
from boxqp.core._magnitudes cimport room_of_empty_rows, sum_across, sum_down
from boxqp.core.tolerances cimport noise, rounding
from boxqp.linalg._arrays cimport doubles, zeros

from boxqp.core._units import natural_units

cnp.import_array()

# A variable's own leeway may be to a bound that is far away, so it earns only this share of `tol`.
cdef double LEEWAY_SHARE = 0.01
cdef double DISTINCT = 1e4  # times its rounding: a length that is surely not zero


cdef class Conditions:
    """The worst of the conditions at (x, y, z), which must be finite.

    Attributes:
        excess: The largest ratio of an error to its allowance. At most 1 meets the conditions.
        row_excess: The same for the hard rows and the bounds alone.
        place: Where `excess` is: ("bound", j), ("row", i) or ("gradient", j).
        error: The error there.
    """

    cdef readonly double excess, row_excess, error
    cdef int kind, index
    cdef QP qp
    cdef object storage
    cdef double tol
    cdef const double* x
    cdef const double* y
    cdef const double* z
    cdef double* gradient  # Px + q
    cdef double* gradient_terms
    cdef double* move  # by how much each variable may be off
    cdef double* force  # A'y over the multipliers that count
    cdef double* force_terms
    cdef double* spare
    cdef double* value  # Ax
    cdef double* room  # by how much each row may be off
    cdef double* counted  # y, then z
    cdef double* magnitude

    def __cinit__(self, QP qp not None, x, y, z, double tol):
        cdef Py_ssize_t n = qp.n, m = qp.m
        self.storage = storage = zeros(7 * n + 4 * m, cnp.NPY_FLOAT64)
        self.qp, self.tol = qp, tol
        self.x, self.y, self.z = doubles(x, n), doubles(y, m), doubles(z, n)
        self.gradient = doubles(storage, 0)
        self.gradient_terms, self.move = self.gradient + n, self.gradient + 2 * n
        self.force, self.force_terms = self.gradient + 3 * n, self.gradient + 4 * n
        self.spare, self.value = self.gradient + 5 * n, self.gradient + 6 * n
        self.room, self.counted = self.value + m, self.value + 2 * m
        self.magnitude = self.value + 3 * m + n
        with nogil:
            self.evaluate()
            self.examine(NULL)
        if self.excess > 1:
            units = natural_units(qp.P, qp.A)
            self.examine(doubles(units, n + m))

    @property
    def place(self):
        return ("bound", "row", "gradient")[self.kind], self.index

    def multipliers(self):
        """y and z as they count: zero where no limit is reached."""
        cdef Py_ssize_t first = 6 * <Py_ssize_t>self.qp.n + 2 * self.qp.m, last = first + self.qp.m
        return self.storage[first:last].copy(), self.storage[last : last + self.qp.n].copy()

    cdef void evaluate(self) noexcept nogil:
        cdef int j
        self.qp.P.multiply_with_size(self.x, self.gradient, self.gradient_terms)
        self.qp.A.multiply(self.x, self.value)
        for j in range(self.qp.n):
            self.gradient[j] += self.qp.cost[j]
            self.gradient_terms[j] += fabs(self.qp.cost[j])

    cdef void examine(self, const double* unit) noexcept nogil:
        """Without units, nothing is allowed for noise."""
        cdef double extent = 0 if unit == NULL else self.measure_extent(unit)
        self.excess = 0
        self.examine_bounds(unit, noise() * extent)
        if unit != NULL:
            self.allow_least_length(unit)
        self.examine_rows(unit)
        self.row_excess = self.excess
        self.examine_gradient(unit, extent)

    cdef double measure_extent(self, const double* unit) noexcept nogil:
        """The largest value that takes part in an equation. Another spreads no noise."""
        cdef int i, j
        cdef double slack, extent = 0
        for i in range(self.qp.m):
            slack = min(self.value[i] - self.qp.row_lower[i], self.qp.row_upper[i] - self.value[i])
            self.magnitude[i] = slack <= DISTINCT * self.room[i]
        sum_down(self.qp.A, self.magnitude, self.force)
        sum_across(self.qp.P, unit, self.spare)
        for j in range(self.qp.n):
            if self.qp.lower[j] < self.qp.upper[j] and self.force[j] + self.spare[j] > 0:
                extent = max(extent, fabs(self.x[j]) / unit[j])
        return extent

    cdef inline void note(self, int kind, int index, double error, double allowed) noexcept nogil:
        if error > self.excess * allowed:
            self.excess = error / allowed if allowed > 0 else INFINITY
            self.kind, self.index, self.error = kind, index, error

    cdef void examine_bounds(self, const double* unit, double stray) noexcept nogil:
        """Set `move`, and leave each variable's leeway in `spare`."""
        cdef double x, inside, leeway
        cdef int j
        self.qp.P.copy_diagonal(self.spare)
        for j in range(self.qp.n):
            x = self.x[j]
            inside = min(x - self.qp.lower[j], self.qp.upper[j] - x)
            self.move[j] = rounding() * fabs(x) + (stray * unit[j] if unit != NULL else 0)
            self.note(0, j, -inside, self.move[j])
            leeway = inside
            if self.spare[j] != 0:
                leeway = min(leeway, fabs(self.gradient[j] / self.spare[j]))
            self.spare[j] = leeway
            if 0 < leeway < INFINITY:
                self.move[j] += LEEWAY_SHARE * self.tol * min(leeway, fabs(x))

    cdef void allow_least_length(self, const double* unit) noexcept nogil:
        cdef const double* leeway = self.spare
        cdef int i, j, n = self.qp.n
        cdef double slack, least = INFINITY
        sum_across(self.qp.A, self.move, self.room)
        for j in range(n):
            if leeway[j] > DISTINCT * self.move[j] and unit[j] > 0:
                least = min(least, leeway[j] / unit[j])
        for i in range(self.qp.m):
            slack = min(self.value[i] - self.qp.row_lower[i], self.qp.row_upper[i] - self.value[i])
            if slack > DISTINCT * self.room[i] and unit[n + i] > 0:
                least = min(least, slack * unit[n + i])
        for j in range(n if least < INFINITY else 0):
            self.move[j] += self.tol * min(least * unit[j], fabs(self.x[j]))

    cdef void examine_rows(self, const double* unit) noexcept nogil:
        cdef double above, below, weight, y
        cdef double if_empty = 0 if unit == NULL else room_of_empty_rows(self.value, self.qp.m)
        cdef int i
        sum_across(self.qp.A, self.move, self.room)
        for i in range(self.qp.m):
            if unit != NULL and unit[self.qp.n + i] == 0:
                self.room[i] = if_empty
            above = self.value[i] - self.qp.row_upper[i]
            below = self.qp.row_lower[i] - self.value[i]
            weight = INFINITY if self.qp.weight == NULL else self.qp.weight[i]
            y = min(max(self.y[i], -weight), weight)
            if (above if y > 0 else below) < -self.room[i]:
                y = 0
            if weight == INFINITY:
                self.note(1, i, max(above, below), self.room[i])
            elif max(above, below) > self.room[i]:
                y = weight if above > 0 else -weight
            self.counted[i], self.magnitude[i] = y, fabs(y)

    cdef void examine_gradient(self, const double* unit, double extent) noexcept nogil:
        cdef int j, n = self.qp.n
        cdef double z, pull, allowed, strongest = 0, largest = 0
        self.qp.A.multiply_transposed(self.counted, self.force)
        sum_down(self.qp.A, self.magnitude, self.force_terms)
        if unit != NULL:
            sum_across(self.qp.P, unit, self.spare)
            self.measure_forces(unit, extent, &strongest, &largest)
        for j in range(n):
            z = self.z[j]
            if (self.qp.upper[j] - self.x[j] if z > 0 else self.x[j] - self.qp.lower[j]) > (
                self.move[j]
            ):
                z = 0
            self.counted[self.qp.m + j] = z
            pull, allowed = fabs(self.gradient[j]), 0
            if unit != NULL and unit[j] > 0:
                # Multipliers that cancel could be of any size, so the gradient caps their share.
                pull = max(pull, min(self.force_terms[j], strongest / unit[j]))
                allowed = noise() * (largest / unit[j] + extent * self.spare[j])
            allowed += self.tol * pull + rounding() * (self.gradient_terms[j] + self.force_terms[j])
            self.note(2, j, fabs(self.gradient[j] + self.force[j] + z), allowed)

    cdef void measure_forces(
        self, const double* unit, double extent, double* strongest, double* largest
    ) noexcept nogil:
        """The largest gradient that rows balance, and the largest terms that they are found from.

        What a bound absorbs is left out, so that a dear variable excuses nothing.
        """
        cdef int j
        cdef double terms
        for j in range(self.qp.n):
            if min(self.x[j] - self.qp.lower[j], self.qp.upper[j] - self.x[j]) > self.move[j]:
                strongest[0] = max(strongest[0], fabs(self.gradient[j]) * unit[j])
                terms = self.gradient_terms[j] + self.force_terms[j] + extent * self.spare[j]
                largest[0] = max(largest[0], terms * unit[j])
