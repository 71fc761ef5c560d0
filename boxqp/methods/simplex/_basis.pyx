"""A basic solution of a linear program, which the dual and the primal steps both work on.

With v = (x, Ax), the variables that are not basic are held at their sides, and the basic ones
follow from the rows. The reduced costs are c - M'prices, and minus the multipliers.
"""

cimport numpy as cnp
from libc.math cimport INFINITY
from libc.stdint cimport int8_t
from libc.string cimport memcpy

from boxqp.linalg._arrays cimport allocate
from boxqp.linalg._heap cimport Breakpoint
from boxqp.methods.simplex._lists cimport Vector, dot
from boxqp.methods.simplex._model cimport (
    BASIC, LOOSE, Model, UPPER, existing_side, nearest_side,
)
from boxqp.methods.simplex._tableau cimport Tableau

cnp.import_array()

cdef int MOST_TROUBLES = 200  # singular bases and refused pivots in one solve
cdef double FAR = 1e7  # the rounding of a larger scaled value exceeds the tolerance
cdef double CAREFUL = 0.7  # the threshold for pivots of the factors after such trouble


cdef class Basis(Model):
    cdef int prepare(self) except -1:
        cdef int size = self.n + self.m
        Model.prepare(self)
        self.tableau = Tableau(self.n, self.m)
        self.tableau.load(&self.rows)
        self.working_cost = <double*>allocate(self.workspace, size, cnp.NPY_FLOAT64)
        self.reduced = <double*>allocate(self.workspace, size, cnp.NPY_FLOAT64)
        self.reference = <double*>allocate(self.workspace, size, cnp.NPY_FLOAT64)
        self.prices = <double*>allocate(self.workspace, self.m, cnp.NPY_FLOAT64)
        self.move = <int8_t*>allocate(self.workspace, size, cnp.NPY_INT8)
        self.passed = <int*>allocate(self.workspace, size, cnp.NPY_INT32)
        self.breakpoints = <Breakpoint*>allocate(self.workspace, 2 * <long long>size, cnp.NPY_INT64)
        return 0

    cdef void hold(self, int k, int8_t side) noexcept nogil:
        """Put a variable at a side that it has. The basic ones are not moved."""
        self.side[k] = side
        if side == LOOSE:
            self.move[k] = LOOSE
        else:
            self.move[k] = -side if self.low[k] < self.high[k] else 0
            self.tableau.value[k] = self.high[k] if side == UPPER else self.low[k]

    cdef void hold_all(self) noexcept nogil:
        cdef int k
        for k in range(self.n + self.m):
            if self.side[k] == BASIC:
                self.move[k] = 0
            else:
                self.tableau.value[k] = 0
                self.hold(k, existing_side(self.side[k], self.low[k], self.high[k]))

    cdef void true_limits(self) noexcept nogil:
        """Without the far ones until they are needed: holding one would drown the rest."""
        cdef double far = INFINITY if self.needs_far_limits else FAR
        cdef int k
        cdef bint hides = False
        for k in range(self.n + self.m):
            self.low[k] = self.lower[k] if self.lower[k] >= -far else -INFINITY
            self.high[k] = self.upper[k] if self.upper[k] <= far else INFINITY
            hides |= (self.low[k] != self.lower[k]) | (self.high[k] != self.upper[k])
        self.hides_limits = hides
        self.hold_all()

    cdef bint meets_hidden_limits(self) noexcept nogil:
        cdef int k
        for k in range(self.n + self.m):
            if not (self.lower[k] - self.tolerance <= self.tableau.value[k]
                    <= self.upper[k] + self.tolerance):
                return False
        return True

    cdef void true_costs(self) noexcept nogil:
        memcpy(self.working_cost, self.cost, (self.n + self.m) * sizeof(double))
        self.renew_reduced()

    cdef int refactorize(self, bint keep_values) except -1 nogil:
        """Variables that turn out to be dependent are held where they are, or else at a limit."""
        cdef int k, repairs
        for k in range(self.n + self.m):
            self.tableau.position[k] = 0 if self.side[k] == BASIC else -1
        repairs = self.factorize()
        if repairs:
            for k in range(self.n + self.m):
                if self.tableau.position[k] >= 0:
                    self.side[k], self.move[k] = BASIC, 0
                elif self.side[k] == BASIC:
                    self.hold(k, LOOSE if keep_values else
                              nearest_side(self.tableau.value[k], self.low[k], self.high[k]))
        return repairs

    cdef void renew_reduced(self) noexcept nogil:
        cdef int k
        self.tableau.refine_prices(self.working_cost, self.prices)
        for k in range(self.n + self.m):
            self.reduced[k] = 0 if self.side[k] == BASIC else (
                self.working_cost[k] - dot(&self.tableau.columns, k, self.prices)
            )

    cdef void shift_reduced(self, double step) noexcept nogil:
        """Move the prices along the tableau's row. Only variables that may move are kept up."""
        cdef const Vector* row = &self.tableau.row
        cdef double* reduced = self.reduced
        cdef int e
        for e in range(row.count):
            reduced[row.index[e]] -= step * row.value[row.index[e]]

    cdef int exchange(self, int p, int k, int8_t side) except -1 nogil:
        """Make k basic in row p, whose variable has arrived at `side`."""
        self.hold(self.tableau.head[p], side)
        self.side[k], self.move[k] = BASIC, 0
        return self.tableau.exchange(p, k)

    cdef bint note_trouble(self) noexcept nogil:
        """Whether it is time to give up."""
        self.tableau.pivots.threshold = CAREFUL
        self.troubles += 1
        return self.troubles > MOST_TROUBLES

    cdef bint is_feasible(self) noexcept nogil:
        cdef int i, k
        for i in range(self.m):
            k = self.tableau.head[i]
            if not (self.low[k] - self.tolerance <= self.tableau.value[k]
                    <= self.high[k] + self.tolerance):
                return False
        return True

    cdef bint is_dual_feasible(self, bint with_flips) noexcept nogil:
        """`with_flips` allows for moving variables to their other limits."""
        cdef int k
        for k in range(self.n + self.m):
            if not wrongness(self.reduced[k], self.move[k]) <= self.tolerance:
                if not (with_flips and self.high[k] - self.low[k] < INFINITY):
                    return False
        return True
