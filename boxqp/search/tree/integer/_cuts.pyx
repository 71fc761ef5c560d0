"""Choose the multipliers from which `verify/` derives cuts, and keep the deepest of those.

They come from the tableau, and from paths of rows that eliminate continuous variables. A row that
ties a continuous variable to an integer takes the place of its bound, which yields flow covers.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, fabs, floor, sqrt
from libc.stdint cimport uint8_t
from libc.string cimport memcpy

from boxqp.linalg._arrays cimport allocate
from boxqp.linalg._rows cimport Rows
from boxqp.search.tree.integer._subproblem cimport Subproblem
from boxqp.verify._inequalities cimport Inequality, Term

from boxqp.linalg._matrix import zero_matrix

cnp.import_array()

cdef enum:
    LONGEST_PATH = 5
    MOST_DIVISORS = 6

cdef int CANDIDATES = 1000
cdef int TABLEAU_ROWS = 150
cdef int DENSEST = 150  # entries, beyond a tenth of the variables
cdef double SHALLOWEST = 1e-4
cdef double PARALLEL = 0.9  # the cosine beyond which a second cut adds little
cdef double INSIDE = 1e-6  # a distance from a limit that is more than rounding


@cython.final
cdef class Separator:
    """Works at the root, whose box the subproblem must have."""

    cdef Subproblem problem
    cdef Inequality inequality
    cdef Rows rows, found
    cdef int n, m
    cdef double* point  # (x, Ax)
    cdef double* values
    cdef double* depth
    cdef double* length
    cdef int* indices
    cdef int* switch  # for each continuous variable, the row that stands for its bound, or -1
    cdef uint8_t* idle
    cdef list arrays

    def __cinit__(self, Subproblem problem not None):
        cdef int total = problem.n + problem.rows.room
        self.problem, self.rows, self.n, self.m = problem, problem.rows, problem.n, problem.qp.m
        self.inequality = Inequality(self.rows, *problem.box(), problem.qp.integer)
        self.found = Rows(zero_matrix(0, self.n), problem.qp.l, problem.qp.u, CANDIDATES)
        self.arrays = []
        self.point = <double*>allocate(self.arrays, 2 * total, cnp.NPY_FLOAT64)
        self.depth = <double*>allocate(self.arrays, 2 * CANDIDATES, cnp.NPY_FLOAT64)
        self.values, self.length = self.point + total, self.depth + CANDIDATES
        self.indices = <int*>allocate(self.arrays, total, cnp.NPY_INT32)
        self.switch = <int*>allocate(self.arrays, self.n, cnp.NPY_INT32)
        self.idle = <uint8_t*>allocate(self.arrays, self.rows.room, cnp.NPY_BOOL)

    def separate(self, int most):
        """Add up to so many cuts against the last solve's point. Returns their count."""
        cdef int i, added
        with nogil:
            memcpy(self.point, self.problem.relaxation.x, self.n * sizeof(double))
            for i in range(self.rows.count):
                self.point[self.n + i] = self.rows.activity(i, self.point)
            self.found.count = 0
            self.inequality.find_steps()
            self.find_switches()
            self.from_tableau()
            for i in range(self.m):
                self.problem.deadline.poll()
                self.from_path(i)
            added = self.select(min(most, self.rows.room - self.rows.count))
        return added

    def drop_idle(self, bint all_of_them=False):
        """Remove the cuts that are slack at the last solve's point."""
        cdef int i
        for i in range(self.m, self.rows.count):
            self.idle[i] = all_of_them or (
                self.rows.activity(i, self.problem.relaxation.x) < self.rows.upper[i] - INSIDE)
        self.problem.relaxation.remove_rows(self.idle)
        self.rows.remove(self.idle)

    cdef double slack(self, int i) noexcept nogil:
        cdef double value = self.point[self.n + i]
        return max(0.0, min(value - self.rows.lower[i], self.rows.upper[i] - value))

    cdef double leeway(self, int j) noexcept nogil:
        cdef double value = self.point[j]
        return min(value - self.inequality.lower[j], self.inequality.upper[j] - value)

    cdef void find_switches(self) noexcept nogil:
        cdef int i, j, k
        cdef double distance
        cdef const uint8_t* integer = self.inequality.integer
        for j in range(self.n):
            self.switch[j], self.values[j] = -1, self.leeway(j) + INSIDE
        for i in range(self.m):
            k = self.rows.start[i]
            if self.rows.start[i + 1] - k != 2:
                continue
            if integer[self.rows.index[k]] != integer[self.rows.index[k + 1]]:
                k += integer[self.rows.index[k]]
                j, distance = self.rows.index[k], self.slack(i) / fabs(self.rows.value[k])
                if distance < self.values[j]:
                    self.switch[j], self.values[j] = i, distance

    cdef int from_tableau(self) except -1 nogil:
        cdef int e, f, j, count, tried = 0
        cdef double part
        for e in range(self.problem.integers):
            j = self.problem.whole[e]
            part = self.point[j] - floor(self.point[j])
            if not 0.02 < part < 0.98 or tried == TABLEAU_ROWS:
                continue
            self.problem.deadline.poll()
            count = self.problem.relaxation.tableau_row(j, self.indices, self.values)
            tried += 1
            self.inequality.clear()
            for f in range(count):
                if self.indices[f] >= self.n:
                    self.inequality.add_row(self.indices[f] - self.n, -self.values[f])
            if count and self.inequality.measure(1, self.point):
                if self.inequality.round(1) > 0:
                    self.keep()
        return 0

    cdef int from_path(self, int first) except -1 nogil:
        cdef int[LONGEST_PATH] row
        cdef double[LONGEST_PATH] multiplier
        cdef int e, length, sign, before = self.found.count
        if self.slack(first) > 0.5 or self.rows.start[first + 1] - self.rows.start[first] > 1000:
            return 0
        row[0], multiplier[0] = first, 1
        for length in range(1, LONGEST_PATH + 1):
            self.inequality.clear()
            for e in range(length):
                self.inequality.add_row(row[e], multiplier[e])
            self.replace_bounds(first)
            for sign in range(-1, 2, 2):
                if self.inequality.measure(sign, self.point) and self.round_best() > 0:
                    self.keep()
                if length == 1 and self.inequality.measure(sign, self.point):
                    if self.inequality.cover() > 0:
                        self.keep()
            if self.found.count > before or length == LONGEST_PATH:
                break
            if not self.extend(row, multiplier, length):
                break
        return 0

    cdef double entry(self, int i, int j) noexcept nogil:
        cdef int k = self.rows.start[i]
        return self.rows.value[k if self.rows.index[k] == j else k + 1]

    cdef void replace_bounds(self, int first) noexcept nogil:
        cdef int e, i, j
        for e in range(self.inequality.sum.count):
            j = self.inequality.sum.index[e]
            i = self.switch[j] if j < self.n else -1
            if i >= 0 and i != first:
                self.inequality.add_row(i, -self.inequality.sum.value[j] / self.entry(i, j))

    cdef bint extend(self, int* row, double* multiplier, int length) noexcept nogil:
        """Append the tightest row that eliminates the variable farthest from its bounds."""
        cdef int e, f, i, j, k
        cdef double a, score, best = 0
        cdef bint used
        for e in range(self.inequality.sum.count):
            j = self.inequality.sum.index[e]
            a = self.inequality.sum.value[j]
            if j >= self.n or self.inequality.integer[j]:
                continue
            if fabs(a) < 1e-9 or self.leeway(j) < INSIDE:
                continue
            for k in range(self.problem.qp.A.start[j], self.problem.qp.A.start[j + 1]):
                i, used = self.problem.qp.A.row[k], False
                for f in range(length):
                    used |= row[f] == i
                score = min(self.leeway(j), 1e6) / (
                    1e-3 + self.slack(i) + 1e-6 * (self.rows.start[i + 1] - self.rows.start[i]))
                if not used and score > best and self.slack(i) < 0.1:
                    best, row[length] = score, i
                    multiplier[length] = -a / self.problem.qp.A.value[k]
        return best > 0

    cdef double round_best(self) noexcept nogil:
        """Try the weights of fractional terms as divisors, their halves, and other bounds."""
        cdef int e, f, count = 0
        cdef double[MOST_DIVISORS] tried
        cdef double depth, best = 0, divisor = 0, base
        cdef Term* term
        for e in range(self.inequality.count):
            term = &self.inequality.terms[e]
            if not (term.whole and term.distance > INSIDE and count < MOST_DIVISORS):
                continue
            tried[count], f = fabs(term.weight), 0
            while tried[f] != tried[count]:
                f += 1
            if f == count:
                count += 1
                depth = self.inequality.round(tried[f])
                if depth > best:
                    best, divisor = depth, tried[f]
        if not best:
            return 0
        base = divisor
        for e in range(1, 4):
            depth = self.inequality.round(base / (1 << e))
            if depth > best:
                best, divisor = depth, base / (1 << e)
        for e in range(self.inequality.count):
            term = &self.inequality.terms[e]
            if term.whole and term.source < self.n and term.distance > INSIDE and term.width < 1e6:
                self.inequality.complement(term)
                depth = self.inequality.round(divisor)
                if depth > best:
                    best = depth
                else:
                    self.inequality.complement(term)
        return self.inequality.round(divisor)

    cdef int keep(self) except -1 nogil:
        """Make the last rounding a candidate, if it is deep and sparse enough."""
        cdef int e, j, count, place = self.found.count
        cdef double violation = 0, square = 0
        if place == CANDIDATES or not self.inequality.state():
            return 0
        count = self.inequality.cut.count
        for e in range(count):
            j = self.inequality.cut.index[e]
            self.values[e] = self.inequality.cut.value[j]
            violation += self.values[e] * self.point[j]
            square += self.values[e] * self.values[e]
        self.length[place] = sqrt(square)
        self.depth[place] = (violation - self.inequality.limit) / self.length[place]
        if self.depth[place] > SHALLOWEST and count <= DENSEST + self.n // 10:
            self.depth[place] /= 1 + <double>count / self.n
            self.found.append(count, self.inequality.cut.index, self.values, -INFINITY,
                              self.inequality.limit)
        return 0

    cdef int select(self, int most) except -1 nogil:
        cdef int c, k, top, first, count, added = 0
        for k in range(self.n):
            self.values[k] = 0
        while added < most:
            top = 0
            for c in range(self.found.count):
                top = c if self.depth[c] > self.depth[top] else top
            if not (self.found.count and self.depth[top] > 0):
                break
            first = self.found.start[top]
            count = self.found.start[top + 1] - first
            self.problem.add_cut(count, self.found.index + first, self.found.value + first,
                                 self.found.upper[top])
            added += 1
            for k in range(first, first + count):
                self.values[self.found.index[k]] = self.found.value[k] / self.length[top]
            self.depth[top] = 0
            for c in range(self.found.count):
                if self.depth[c]:
                    self.depth[c] *= self.found.activity(c, self.values) < PARALLEL * self.length[c]
            for k in range(first, first + count):
                self.values[self.found.index[k]] = 0
        return added
