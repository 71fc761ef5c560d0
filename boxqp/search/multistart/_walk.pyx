"""One start of the search: kick a few related variables, descend, and keep the point if lower.

A kick adds a linear term that pulls each chosen variable along its edge, descends, takes the term
away and descends again. The neighbours thus adapt before the variable is free to fall back, and
every point on the way is feasible.
"""

cimport numpy as cnp
from libc.math cimport exp, fabs
from libc.stdint cimport int64_t

from boxqp.linalg._arrays cimport doubles, empty
from boxqp.linalg._random cimport below, uniform
from boxqp.search.multistart._descent cimport Descent
from boxqp.search.multistart._tableau cimport Column

from boxqp.linalg._deadline import OutOfTime

cnp.import_array()

cdef enum:
    MOST_KICKED = 6

cdef double PULL_SPREAD = 2  # a pull is up to e to this power times what is just enough


cdef class Walk(Descent):
    cdef int kicked[MOST_KICKED]
    cdef double pull[MOST_KICKED]
    cdef double origin[MOST_KICKED]

    def run(self, int64_t shakes, int64_t kicks, int64_t effort):
        """Where the walk ends. The first `shakes` kicks are kept even if they lead uphill."""
        cdef int j
        try:
            with nogil:
                self.wander(shakes, kicks, effort)
        except OutOfTime:
            for j in range(self.moved_count):
                self.x[self.moved[j]] = self.committed[self.moved[j]]
        point = empty(self.n, cnp.NPY_FLOAT64)
        cdef double* out = doubles(point, self.n)
        for j in range(self.n):
            out[j] = self.x[j]
        return point

    cdef int wander(self, int64_t shakes, int64_t kicks, int64_t effort) except -1 nogil:
        cdef int64_t pivots = 0
        self.refresh()
        cdef int64_t first = self.tableau.work
        self.descend(effort // 4)
        self.commit()
        for _ in range(shakes):
            if self.tableau.work > first + effort // 3:
                break
            self.kick(MOST_KICKED, effort // 16)
            self.commit()
        for _ in range(kicks):
            if self.tableau.work > first + effort:
                break
            self.kick(1 + <int>(MOST_KICKED * uniform(&self.random) ** 2), effort // 16)
            pivots += self.pivot_count
            if self.objective <= 0:
                self.commit()
            else:
                self.undo()
            if pivots > 10 * self.most_pivots:
                pivots = 0
                self.refresh()
                self.descend(effort // 16)
                self.commit()
        return 0

    cdef int kick(self, int count, int64_t effort) except -1 nogil:
        cdef int k, j = below(&self.random, self.size)
        for k in range(count):
            j = self.nonbasic_near(j)
            self.kicked[k], self.pull[k], self.origin[k] = j, self.strength(j), self.x[j]
            self.gradient[j] += self.pull[k]
            self.wake(j)
            j = self.neighbour(j)
        self.descend(effort)
        for k in range(count):
            j = self.kicked[k]
            self.gradient[j] -= self.pull[k]
            self.objective -= self.pull[k] * (self.x[j] - self.origin[k])
            self.wake(j)
        return self.descend(effort)

    cdef double strength(self, int j) noexcept nogil:
        """A linear term under which j moves towards a bound, more likely the farther one."""
        if self.tableau.row_of[j] >= 0 or self.lower[j] == self.upper[j]:
            return 0
        cdef double above = min(self.upper[j] - self.x[j], 1)
        cdef double beneath = min(self.x[j] - self.lower[j], 1)
        cdef double sign = 1 if uniform(&self.random) * (above + beneath) < above else -1
        cdef double length = above if sign > 0 else beneath
        if length <= 0:
            return 0
        cdef double needed = fabs(self.slope(j)) + 0.5 * max(self.curvature(j), 0) * length
        needed += 1e3 * self.least_gain / length
        return -sign * needed * exp(PULL_SPREAD * uniform(&self.random))

    cdef int nonbasic_near(self, int j) noexcept nogil:
        """j, or a variable that moves it if it is basic, or another if it is fixed."""
        cdef int count
        for _ in range(8):
            if self.lower[j] == self.upper[j]:
                j = below(&self.random, self.size)
            elif self.tableau.row_of[j] >= 0:
                count = self.tableau.list_row(self.tableau.row_of[j])
                j = (self.tableau.listed[below(&self.random, count)] if count
                     else below(&self.random, self.size))
            else:
                break
        return j

    cdef int neighbour(self, int j) noexcept nogil:
        """A variable that shares an entry of P or a row of the tableau with j."""
        cdef Column* column = &self.tableau.columns[j]
        cdef int coupled = self.P.start[j + 1] - self.P.start[j] if j < self.n else 0
        if coupled + column.size == 0:
            return below(&self.random, self.size)
        cdef int k = below(&self.random, coupled + column.size)
        if k < coupled:
            return self.P.row[self.P.start[j] + k]
        return self.tableau.basic[column.terms[k - coupled].row]
