"""The optimality conditions of a convex QP as one tableau, and the path that mends one of them.

Each constraint k has a value v, from (x, Ax), and a reduced cost d, which is minus its multiplier.
They are tied by d_x = Px + q - A'd_rows and v_rows = Ax. Of each pair one is basic: d if the
constraint is held, and v if not. That basis is regular just when P is definite where the held
constraints leave x free, so P itself may be singular.

A dual step drives the d of a violated constraint until its v reaches the limit. When another d
vanishes on the way, that constraint is released and its v is driven instead, which leaves a basis
with one pair doubled until the path ends. A primal step is the same with v and d exchanged.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs
from libc.stdint cimport int8_t
from libc.string cimport memcpy, memset

from boxqp._qp cimport QP
from boxqp.core._relaxation cimport FAILED, INFEASIBLE, SOLVED, UNBOUNDED
from boxqp.linalg._arrays cimport allocate
from boxqp.linalg._matrix cimport Matrix
from boxqp.methods.simplex._lists cimport Lists, Vector, begin, make_room, put, release, reset
from boxqp.methods.simplex._model cimport (
    BASIC, LOOSE, LOWER, Model, UPPER, existing_side, nearest_side,
)
from boxqp.methods.simplex._tableau cimport Tableau

from boxqp.methods.simplex._model import without_zeros

cnp.import_array()

cdef double LEAST_PIVOT = 1e-9
cdef double LEAST_CURVATURE = 1e-11
cdef int MOST_REPAIRS = 5  # in theory one is enough


cdef class Pairs(Model):
    """It starts with the variables that have curvature not held."""

    def __init__(self, QP qp not None):
        Model.__init__(self, qp)
        cdef Matrix P = without_zeros(qp.P)
        cdef int i, j, e
        reset(&self.hessian, self.n)
        for j in range(self.n):
            begin(&self.hessian, j, P.start[j + 1] - P.start[j])
            for e in range(P.start[j], P.start[j + 1]):
                i = P.row[e]
                put(&self.hessian, j, i,
                    P.value[e] * self.unit[i] * (self.unit[j] / self.objective_unit))
                if i == j and self.lower[j] < self.upper[j]:
                    self.side[j] = BASIC

    def __dealloc__(self):
        release(&self.hessian)

    cdef int prepare(self) except -1:
        cdef int n = self.n, size = self.n + self.m, i, j, e
        cdef Lists system
        cdef const Lists* part
        Model.prepare(self)
        self.size, self.tableau = size, Tableau(size, size)
        self.zero = <double*>allocate(self.workspace, size, cnp.NPY_FLOAT64)
        self.reference = <double*>allocate(self.workspace, 2 * size, cnp.NPY_FLOAT64)
        self.near = <int*>allocate(self.workspace, size, cnp.NPY_INT32)
        self.move = <int8_t*>allocate(self.workspace, size, cnp.NPY_INT8)
        memset(&system, 0, sizeof(Lists))
        try:
            reset(&system, size)
            for i in range(size):
                part, j = (&self.hessian, i) if i < n else (&self.rows, i - n)
                begin(&system, i, part.span[j].count)
                for e in range(part.span[j].start, part.span[j].start + part.span[j].count):
                    put(&system, i, part.index[e], part.value[e])
                    if i >= n:
                        make_room(&system, part.index[e], 1)
                        put(&system, part.index[e], i, -part.value[e])
            self.tableau.load(&system)
        finally:
            release(&system)
        return 0

    cdef void hold(self, int k, int8_t side) noexcept nogil:
        """Set the side, and whichever of the pair it makes nonbasic."""
        cdef double* value = self.tableau.value
        self.side[k], self.move[k] = side, LOOSE if side == LOOSE else 0
        if side == BASIC:
            value[multiplier_index(k, self.n, self.size)] = self.zero[k]
        elif side != LOOSE:
            self.move[k] = -side if self.low[k] < self.high[k] else 0
            value[value_index(k, self.n, self.size)] = (self.high if side == UPPER else self.low)[k]

    cdef void true_data(self) noexcept nogil:
        cdef int k
        memcpy(self.low, self.lower, self.size * sizeof(double))
        memcpy(self.high, self.upper, self.size * sizeof(double))
        memset(self.zero, 0, self.size * sizeof(double))
        for k in range(self.size):
            self.tableau.right_side[k] = -self.cost[k]
            self.hold(k, BASIC if self.side[k] == BASIC else
                      existing_side(self.side[k], self.low[k], self.high[k]))

    cdef int refactorize(self) except -1 nogil:
        """From the sides, which are changed until the basis is regular.

        Independent columns of a symmetric matrix have a regular principal part. So a dependent
        variable is held and a dependent row released. In the end, only the bounds are held.
        """
        cdef int* position = self.tableau.position
        cdef int attempt, k, v, d
        for attempt in range(MOST_REPAIRS + 2):
            for k in range(self.size):
                position[value_index(k, self.n, self.size)] = -(self.side[k] != BASIC)
                position[multiplier_index(k, self.n, self.size)] = -(self.side[k] == BASIC)
            if not self.factorize():
                break
            self.tableau.factorized = False
            for k in range(self.size):
                v, d = value_index(k, self.n, self.size), multiplier_index(k, self.n, self.size)
                if k < self.n and self.side[k] == BASIC:
                    if position[v] < 0 or attempt == MOST_REPAIRS:
                        self.hold(k, nearest_side(self.tableau.value[v], self.low[k], self.high[k]))
                elif k >= self.n and self.side[k] != BASIC:
                    if position[d] < 0 or attempt == MOST_REPAIRS:
                        self.hold(k, BASIC)
        return 0

    cdef double room_of(self, int t, double fall, bint dual) noexcept nogil:
        """How far basic variable t may fall, or rise, before it blocks."""
        cdef int k = t if t < self.size else t - self.size
        cdef double value = self.tableau.value[t]
        if dual != (t == multiplier_index(k, self.n, self.size)):
            return INFINITY
        if not dual:
            return max(value - self.low[k] if fall > 0 else self.high[k] - value, 0.0)
        if self.move[k] == LOOSE:
            return 0
        if self.move[k] * fall > 0:
            return max(self.move[k] * (value - self.zero[k]), 0.0)
        return INFINITY

    cdef int choose_blocking(self, double sign, int target, bint dual, double* step) noexcept nogil:
        """The row that shortens `step`, with the largest pivot within the tolerance, or -1."""
        cdef const Vector* column = &self.tableau.column
        cdef int e, i, count = 0, best = -1
        cdef double fall, room, reach = step[0], pivot = 0
        for e in range(column.count):
            i = column.index[e]
            fall = sign * column.value[i]
            if fabs(fall) > LEAST_PIVOT and i != target:
                room = self.room_of(self.tableau.head[i], fall, dual)
                if room < reach * fabs(fall):
                    reach = min(reach, (room + self.tolerance) / fabs(fall))
                    self.near[count] = i
                    count += 1
        for e in range(count if reach < step[0] else 0):
            i = self.near[e]
            fall = sign * column.value[i]
            room = self.room_of(self.tableau.head[i], fall, dual) / fabs(fall)
            if room <= reach and fabs(fall) > pivot:
                pivot, best, step[0] = fabs(fall), i, room
        return best

    cdef int follow(self, int k, bint dual) except -1 nogil:
        """Mend constraint k. Unless that is SOLVED, the basis is no longer that of the sides.

        After INFEASIBLE or UNBOUNDED, `edge` holds the rates of x and d_rows on the endless path.
        """
        cdef double* value = self.tableau.value
        cdef const Vector* column = &self.tableau.column
        cdef int n = self.n, size = self.size, r = k, p, target_row, leaving, _
        cdef int driver = multiplier_index(k, n, size), target = value_index(k, n, size)
        cdef double goal = self.low[k] if value[target] < self.low[k] else self.high[k]
        cdef double sign, toward, step, gap, rate
        cdef bint arrives
        if not dual:
            driver, target, goal = target, driver, 0
        sign = toward = 1 if value[target] < goal else -1
        for _ in range(4 * size + 100):
            self.deadline.poll()
            self.tableau.solve_column(driver)
            target_row = self.tableau.position[target]
            rate = -sign * toward * column.value[target_row]
            gap = max(toward * (goal - value[target]), 0.0)
            step = self.high[r] - self.low[r] if driver == value_index(r, n, size) else INFINITY
            arrives = rate > LEAST_CURVATURE and gap <= rate * step
            if arrives:
                step = gap / rate
            p = self.choose_blocking(sign, target_row, dual, &step)
            if p < 0 and arrives:
                p = target_row
            if step == INFINITY:
                self.tableau.refine_column(driver)
                for p in range(size):
                    rate = p == driver
                    if self.tableau.position[p] >= 0:
                        rate = -column.value[self.tableau.position[p]]
                    self.tableau.edge.value[p] = sign * rate
                return INFEASIBLE if dual else UNBOUNDED
            if p >= 0:
                self.tableau.solve_row(p)
                if not self.tableau.is_accurate(p, driver):
                    if not self.tableau.factor.updates or self.factorize():
                        return FAILED
                    continue
            self.tableau.advance(column, sign * step)
            value[driver] += sign * step
            self.idle_steps = self.idle_steps + 1 if step <= self.tolerance else 0
            if p < 0:  # the driver has crossed to its other limit
                self.hold(r, UPPER if sign > 0 else LOWER)
                driver, sign = multiplier_index(r, n, size), -sign
            else:
                leaving = self.tableau.head[p]
                r = leaving if leaving < size else leaving - size
                sign = 1 if sign * column.value[p] > 0 else -1
                self.pivot(p, driver)
                if leaving == multiplier_index(r, n, size):
                    if leaving != target:
                        self.zero[r] = value[leaving]  # which it may have passed by the tolerance
                    self.hold(r, BASIC)
                    driver = value_index(r, n, size)
                else:
                    rate = toward if leaving == target else sign
                    self.hold(r, LOWER if rate > 0 else UPPER)
                    driver = multiplier_index(r, n, size)
                if not self.tableau.factorized:
                    if self.factorize():
                        return FAILED
                    self.tableau.refine_values()
            if r == k:
                return SOLVED
        return FAILED

    cdef int pivot(self, int p, int t) except -1 nogil:
        """Exchange, and estimate the lengths of the tableau's rows as the Devex rule does."""
        cdef const Vector* column = &self.tableau.column
        cdef const int* head = self.tableau.head
        cdef double weight = self.reference[head[p]] / (column.value[p] * column.value[p])
        cdef int e, i
        for e in range(column.count):
            i = column.index[e]
            self.reference[head[i]] = max(
                self.reference[head[i]], weight * column.value[i] * column.value[i]
            )
        self.reference[t] = max(weight, 1.0)
        return self.tableau.exchange(p, t)
