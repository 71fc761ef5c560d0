"""Inequalities that hold at all integer points, from any multipliers of the rows.

With s = Ax, the multipliers w give w'Ax - w's = 0. Measuring each x and s by its distance t from a
limit turns that into a knapsack, sum(weight t) <= capacity. Two roundings of it are valid whatever
the multipliers were, so a cut owes nothing to the accuracy of a relaxation.

Mixed-integer rounding: with f and g the fractions of weight and capacity, a whole t gets
floor(weight) + max(f - g, 0) / (1 - g), any other gets min(weight, 0) / (1 - g), and the limit is
floor(capacity). From a row of the simplex tableau, this is Gomory's cut.

Covers: of binaries that together exceed the capacity, one stays out. Any other binary counts for
as many of them as it outweighs, taking the heaviest first.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, fabs, floor, rint, sqrt

from boxqp.linalg._arrays cimport allocate, doubles, flags
from boxqp.linalg._rows cimport Rows
from boxqp.linalg._steps cimport common_step

cnp.import_array()

cdef double ROUNDING = 1e-13  # of a sum's terms, by which each limit is relaxed
cdef double CANCELLED = 1e-12  # of its terms: a coefficient that is zero
cdef double LEAST_FRACTION = 0.02  # a capacity nearer to a whole number magnifies rounding
cdef double SMALLEST = 1e-6  # of the largest coefficient; smaller ones are given up


cdef inline void add(Sum* total, int k, double term) noexcept nogil:
    if term == 0:
        return
    if total.size[k] == 0:
        total.index[total.count] = k
        total.count += 1
    total.value[k] += term
    total.size[k] += fabs(term)


cdef inline void reset(Sum* total) noexcept nogil:
    cdef int e
    for e in range(total.count):
        total.value[total.index[e]] = total.size[total.index[e]] = 0
    total.count = 0


cdef Sum new_sum(list arrays, int length) except *:
    cdef double* block = <double*>allocate(arrays, 2 * length, cnp.NPY_FLOAT64)
    return Sum(block, block + length, <int*>allocate(arrays, length, cnp.NPY_INT32), 0)


@cython.final
cdef class Inequality:
    """The result of `state` is `cut` <= `limit`."""

    def __cinit__(self, Rows rows not None, lb, ub, integer):
        cdef int n = rows.n, total = rows.n + rows.room
        self.rows, self.n, self.arrays = rows, n, [lb, ub, integer]
        self.lower, self.upper, self.integer = doubles(lb, n), doubles(ub, n), flags(integer, n)
        self.sum, self.cut = new_sum(self.arrays, total), new_sum(self.arrays, n)
        self.step = <double*>allocate(self.arrays, rows.room, cnp.NPY_FLOAT64)
        self.sorted = <double*>allocate(self.arrays, total, cnp.NPY_FLOAT64)
        self.terms = <Term*>allocate(self.arrays, total * sizeof(Term) // 8, cnp.NPY_FLOAT64)

    cdef void find_steps(self) noexcept nogil:
        """To be called when the rows have changed."""
        cdef int i, k, first, end
        cdef bint whole
        for i in range(self.rows.count):
            first, end, whole = self.rows.start[i], self.rows.start[i + 1], True
            for k in range(first, end):
                whole &= self.integer[self.rows.index[k]] != 0
            self.step[i] = common_step(self.rows.value + first, end - first) if whole else 0

    cdef void clear(self) noexcept nogil:
        reset(&self.sum)

    cdef void add_row(self, int i, double multiplier) noexcept nogil:
        cdef int k
        add(&self.sum, self.n + i, -multiplier)
        for k in range(self.rows.start[i], self.rows.start[i + 1]):
            add(&self.sum, self.rows.index[k], multiplier * self.rows.value[k])

    cdef bint measure(self, double sign, const double* point) noexcept nogil:
        """Make the knapsack of sign * sum <= 0, from the limits nearest to the point (x, Ax)."""
        cdef int e, k, n = self.n
        cdef double a, lower, upper, step, limit
        cdef Term* term
        self.count, self.capacity, self.capacity_size = 0, 0, 0
        for e in range(self.sum.count):
            k = self.sum.index[e]
            a = sign * self.sum.value[k]
            if k < n:
                lower, upper, step = self.lower[k], self.upper[k], self.integer[k]
            else:
                lower, upper = self.rows.lower[k - n], self.rows.upper[k - n]
                step = self.step[k - n]
            if fabs(a) <= CANCELLED * self.sum.size[k]:
                self.capacity += fabs(a) * (1 + fabs(point[k]))
                continue
            limit = lower if point[k] - lower <= upper - point[k] else upper
            if fabs(limit) == INFINITY:
                return False
            self.capacity -= a * limit
            self.capacity_size += self.sum.size[k] * fabs(limit)
            if lower == upper:
                continue
            term = &self.terms[self.count]
            term.whole = step > 0 and fabs(limit - step * rint(limit / step)) <= 1e-15 * fabs(limit)
            term.unit = (step if term.whole else 1) * (1 if limit == lower else -1)
            term.source, term.limit, term.weight = k, limit, a * term.unit
            term.distance = max((point[k] - limit) / term.unit, 0.0)
            term.width = (upper - lower) / fabs(term.unit)
            self.count += 1
        return True

    cdef void complement(self, Term* term) noexcept nogil:
        """Measure an integer variable of finite range from its other bound."""
        self.capacity -= term.weight * term.width
        self.capacity_size += fabs(term.weight * term.width)
        term.limit += term.unit * term.width
        term.unit, term.weight, term.distance = -term.unit, -term.weight, term.width - term.distance

    cdef double round(self, double divisor) noexcept nogil:
        """Round the knapsack over a positive divisor. Returns the depth of the cut."""
        cdef int e
        cdef double weight, capacity = (self.capacity + ROUNDING * self.capacity_size) / divisor
        cdef double fraction = capacity - floor(capacity), stretch
        if not LEAST_FRACTION < fraction < 1 - LEAST_FRACTION or self.capacity_size > 1e9 * divisor:
            return 0
        self.limit, stretch = floor(capacity), 1 / (1 - fraction)
        for e in range(self.count):
            weight = self.terms[e].weight / divisor
            if self.terms[e].whole:
                self.terms[e].result = floor(weight) + stretch * max(
                    weight - floor(weight) - fraction, 0.0)
            else:
                self.terms[e].result = stretch * min(weight, 0.0)
        return self.depth()

    cdef double cover(self) noexcept nogil:
        """Find a cover among the binaries that are most nearly on. Returns the cut's depth."""
        cdef int e, h, chosen, members = 0
        cdef double capacity, total = 0, key, best
        cdef Term* term
        for e in range(self.count):
            term = &self.terms[e]
            if term.weight < 0 and term.source < self.n and term.whole and term.width == 1:
                self.complement(term)
        capacity = self.capacity + 1e-9 * self.capacity_size
        for e in range(self.count):
            term = &self.terms[e]
            term.result = 0
            if term.weight < 0:
                capacity -= term.weight * term.width * (1 + 1e-9)
        while total <= capacity:
            chosen, best = -1, INFINITY
            for e in range(self.count):
                term = &self.terms[e]
                if is_item(term) and term.result == 0 and term.distance > 1e-6:
                    key = (1 + 1e-6 - term.distance) / term.weight
                    if key < best:
                        chosen, best = e, key
            if chosen < 0:
                return 0
            self.terms[chosen].result = 1
            total += self.terms[chosen].weight
        for e in range(self.count):
            term = &self.terms[e]
            if term.result and total - term.weight > capacity:
                term.result, total = 0, total - term.weight
            elif term.result:
                h, members = members, members + 1
                while h and self.sorted[h - 1] < term.weight:
                    self.sorted[h], h = self.sorted[h - 1], h - 1
                self.sorted[h] = term.weight
        for e in range(self.count):
            term = &self.terms[e]
            if is_item(term) and term.result == 0:
                h, total = 0, 0
                while h < members and total + self.sorted[h] <= term.weight:
                    h, total = h + 1, total + self.sorted[h]
                term.result = h
        self.limit = members - 1
        return self.depth()

    cdef double depth(self) noexcept nogil:
        cdef int e
        cdef double violation = -self.limit, square = 1e-30
        for e in range(self.count):
            violation += self.terms[e].result * self.terms[e].distance
            square += (self.terms[e].result / self.terms[e].unit) ** 2
        return violation / sqrt(square)

    cdef bint state(self) noexcept nogil:
        """Write the last rounding in terms of x, with a largest coefficient of one."""
        cdef int e, j, k, kept = 0
        cdef double a, end, top = 0, size = fabs(self.limit)
        cdef Term* term
        cdef bint finite = True
        reset(&self.cut)
        for e in range(self.count):
            term = &self.terms[e]
            a, j = term.result / term.unit, term.source - self.n
            self.limit += a * term.limit
            size += fabs(a * term.limit)
            if j < 0:
                add(&self.cut, term.source, a)
            elif a != 0:
                for k in range(self.rows.start[j], self.rows.start[j + 1]):
                    add(&self.cut, self.rows.index[k], a * self.rows.value[k])
        for e in range(self.cut.count):
            top = max(top, fabs(self.cut.value[self.cut.index[e]]))
        for e in range(self.cut.count):
            j = self.cut.index[e]
            a = self.cut.value[j]
            if fabs(a) > SMALLEST * top:
                self.cut.value[j], self.cut.index[kept] = a / top, j
                kept += 1
                continue
            end = self.lower[j] if a > 0 else self.upper[j]
            if fabs(end) < INFINITY:
                self.limit -= a * end
            else:
                finite &= fabs(a) <= CANCELLED * self.cut.size[j]
            self.cut.value[j] = self.cut.size[j] = 0
        self.cut.count = kept
        if not (kept and finite):
            return False
        self.limit = (self.limit + ROUNDING * size) / top
        return fabs(self.limit) < INFINITY


cdef inline bint is_item(const Term* term) noexcept nogil:
    return term.whole and term.width == 1 and term.weight > 0
