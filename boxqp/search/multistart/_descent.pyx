"""Descend along the edges of a basis, with a record from which the moves can be undone.

Moving one nonbasic variable by t, with the basic ones following, moves x along an edge d and
changes the objective by (g'd) t + (d'Pd) t^2 / 2. A move takes the t that is lowest on the whole
feasible segment, so it crosses a hump where d'Pd < 0. If a basic variable ends the segment, the
two are exchanged; of several such moves, the steepest is taken. Nonbasic variables may rest
between their bounds. Without rows, each edge is a coordinate. Only edges that a move may have
changed are looked at again, so a descent's cost follows the problem's coupling, not its size.
"""

cimport numpy as cnp
from libc.math cimport fabs, isnan, sqrt
from libc.stdint cimport int64_t, uint8_t, uint64_t

from boxqp._qp cimport QP
from boxqp.linalg._arrays cimport allocate, doubles
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._random cimport below, uniform
from boxqp.search.multistart._tableau cimport Column, Tableau, Term

cnp.import_array()

cdef double AT_LIMIT = 1e-9
cdef double ROUNDING = 1e-12
cdef double NEGLIGIBLE_TERM = 1e-11
cdef double LEAST_PIVOT = 1e-6
# Among rows, edges zigzag at great cost, so gains far below a descent's largest are left.
cdef double WORTHWHILE_SHARE = 1e-3
cdef int MOST_STALLS = 30
cdef int64_t WORK_BETWEEN_POLLS = 200_000


cdef class Descent:
    """A feasible point of a `ScaledProblem`'s problem, and its basis."""

    def __init__(
        self, QP qp not None, double least_gain, start, uint64_t seed,
        Deadline deadline not None, Deadline closing not None
    ):
        if qp.P.is_dense or qp.A.is_dense:
            raise TypeError("a walk needs sparse matrices")
        cdef int j, n = qp.n, size = qp.n + qp.m
        cdef const double* point = doubles(start, n)
        self.qp, self.P, self.n, self.size, self.random = qp, qp.P, n, size, seed
        self.least_gain, self.deadline, self.closing = least_gain, deadline, closing
        self.tableau, self.arrays, self.most_pivots = Tableau(n, qp.m), [], 200 + 2 * qp.m
        self.x = <double*>allocate(self.arrays, size, cnp.NPY_FLOAT64)
        self.lower = <double*>allocate(self.arrays, size, cnp.NPY_FLOAT64)
        self.upper = <double*>allocate(self.arrays, size, cnp.NPY_FLOAT64)
        self.gradient = <double*>allocate(self.arrays, size, cnp.NPY_FLOAT64)
        self.diagonal = <double*>allocate(self.arrays, size, cnp.NPY_FLOAT64)
        self.scattered = <double*>allocate(self.arrays, size, cnp.NPY_FLOAT64)
        self.committed = <double*>allocate(self.arrays, size, cnp.NPY_FLOAT64)
        self.queue = <int*>allocate(self.arrays, size + 1, cnp.NPY_INT32)
        self.moved = <int*>allocate(self.arrays, size, cnp.NPY_INT32)
        self.departures = <int*>allocate(self.arrays, 2 * self.most_pivots, cnp.NPY_INT32)
        self.queued = <uint8_t*>allocate(self.arrays, size, cnp.NPY_UINT8)
        self.has_moved = <uint8_t*>allocate(self.arrays, size, cnp.NPY_UINT8)

        for j in range(n):
            self.lower[j], self.upper[j] = qp.lower[j], qp.upper[j]
            self.x[j] = min(max(point[j], qp.lower[j]), qp.upper[j])
        for j in range(qp.m):
            self.lower[n + j], self.upper[n + j] = qp.row_lower[j], qp.row_upper[j]
        self.P.copy_diagonal(self.diagonal)

    cdef inline int poll(self) except -1 nogil:
        if self.tableau.work >= self.next_poll:
            self.next_poll = self.tableau.work + WORK_BETWEEN_POLLS
            self.deadline.poll()
            self.closing.poll()
        return 0

    cdef int refresh(self) except -1 nogil:
        """Compute from x all that updates have let drift, and wake every variable."""
        cdef int j, first = below(&self.random, self.size)
        self.P.multiply(self.x, self.gradient)
        self.qp.A.multiply(self.x, self.x + self.n)
        for j in range(self.n):
            self.gradient[j] += self.qp.cost[j]
        for j in range(self.n, self.size):
            self.x[j], self.gradient[j] = min(max(self.x[j], self.lower[j]), self.upper[j]), 0
        self.tableau.load(self.qp.A)
        if self.size > self.n:
            self.choose_basis()
        for j in range(self.size):
            self.wake((first + j) % self.size)
        return 0

    cdef int choose_basis(self) except -1 nogil:
        """Make variables between their bounds basic, then any that can replace an equality."""
        cdef int j, first = below(&self.random, self.n)
        for j in range(self.n):
            if self.lower[j] == self.upper[j]:
                self.tableau.drop(j)
        for j in range(self.n):
            if min(self.x[j] - self.lower[j], self.upper[j] - self.x[j]) > AT_LIMIT:
                self.enter(j, True)
        for j in range(self.n):
            self.enter((first + j) % self.n, False)
        return 0

    cdef int enter(self, int j, bint interior) except -1 nogil:
        """Pivot on the shortest row that is held at a limit and has a large enough term."""
        cdef Column* column = &self.tableau.columns[j]
        cdef int k, s, row = -1, attempt
        cdef double size, largest = 0, largest_held = 0
        for attempt in range(2):
            for k in range(column.size):
                s, size = self.tableau.basic[column.terms[k].row], fabs(column.terms[k].value)
                largest = max(largest, size)
                if s < self.n or not (interior or self.lower[s] == self.upper[s]):
                    continue
                if min(self.x[s] - self.lower[s], self.upper[s] - self.x[s]) > AT_LIMIT:
                    continue
                largest_held = max(largest_held, size)
                if attempt and size >= max(0.1 * largest_held, LEAST_PIVOT * largest) and (
                    row < 0
                    or self.tableau.row_size[column.terms[k].row] < self.tableau.row_size[row]
                ):
                    row = column.terms[k].row
        if row >= 0:
            s = self.tableau.basic[row]
            self.tableau.pivot(row, j)
            if self.lower[s] == self.upper[s]:
                self.tableau.drop(s)
        return self.poll()

    cdef inline void wake(self, int variable) noexcept nogil:
        # Without branches, since whether a neighbour is already waiting cannot be predicted.
        self.queue[self.tail] = variable
        self.tail += 1 - self.queued[variable]
        self.tail = 0 if self.tail > self.size else self.tail
        self.queued[variable] = 1

    cdef int descend(self, int64_t effort) except -1 nogil:
        """Move until no waiting edge leads downhill, or the effort is spent."""
        cdef int j, k
        cdef int64_t last = self.tableau.work + effort
        self.stalls = self.offer_count = 0
        self.worthwhile = self.least_gain
        while self.head != self.tail:
            j = self.queue[self.head]
            self.head = 0 if self.head == self.size else self.head + 1
            self.queued[j] = 0
            if self.tableau.work >= last:
                continue
            if self.tableau.row_of[j] < 0:
                self.examine(j)
            else:
                for k in range(self.tableau.list_row(self.tableau.row_of[j])):
                    self.wake(self.tableau.listed[k])
            if self.offer_count and (self.offer_count == MOST_OFFERS or self.head == self.tail):
                self.take_best_offer()
            self.poll()
        return 0

    cdef inline int examine(self, int j) except -1 nogil:
        """Take a step that needs no pivot at once. Pivots are dear, so they compete."""
        cdef Step step = self.best_step(j)
        if step.merit <= 0:
            return 0
        if step.row < 0:
            return self.take(j, step)
        if not self.offer_count or step.merit > self.best_merit:
            self.best_offer, self.best_merit = j, step.merit
        self.offers[self.offer_count] = j
        self.offer_count += 1
        return 0

    cdef int take_best_offer(self) except -1 nogil:
        cdef int k
        cdef Step step = self.best_step(self.best_offer)  # other moves may have come between
        if step.merit > 0:
            self.take(self.best_offer, step)
        for k in range(self.offer_count):
            if self.offers[k] != self.best_offer:
                self.wake(self.offers[k])
        self.offer_count = 0
        return 0

    cdef inline Step best_step(self, int j) noexcept nogil:
        """The better of the two directions. Its merit is zero if neither is worth taking."""
        self.tableau.work += 4 + self.tableau.columns[j].size
        cdef double slope = self.slope(j)
        cdef Step up = self.step_along(j, 1, slope), down = self.step_along(j, -1, -slope)
        return up if up.merit >= down.merit else down

    cdef inline double slope(self, int j) noexcept nogil:
        cdef Column* column = &self.tableau.columns[j]
        cdef double total = self.gradient[j]
        cdef int k
        for k in range(column.size):
            total += column.terms[k].value * self.gradient[self.tableau.basic[column.terms[k].row]]
        return total

    cdef inline double curvature(self, int j) noexcept nogil:
        cdef Column* column = &self.tableau.columns[j]
        if not column.size:
            return self.diagonal[j]
        if not isnan(column.curvature):
            return column.curvature
        # Each entry of the edge meets those before it, which counts every pair once.
        cdef double total = self.diagonal[j], product, rate
        cdef int k, i, entry
        self.scattered[j] = 1
        for k in range(column.size):
            i, rate = self.tableau.basic[column.terms[k].row], column.terms[k].value
            if i < self.n:
                product = 0
                for entry in range(self.P.start[i], self.P.start[i + 1]):
                    product += self.P.value[entry] * self.scattered[self.P.row[entry]]
                total += rate * (2 * product + rate * self.diagonal[i])
                self.scattered[i] = rate
                self.tableau.work += 2 + self.P.start[i + 1] - self.P.start[i]
        self.scattered[j] = 0
        for k in range(column.size):
            self.scattered[self.tableau.basic[column.terms[k].row]] = 0
        column.curvature = total
        return total

    cdef inline Step step_along(self, int j, double sign, double slope) noexcept nogil:
        """The lowest point in one direction, whose slope is given."""
        cdef Column* column = &self.tableau.columns[j]
        cdef Step step = Step(0, 0, 0, False, -1, self.upper[j] if sign > 0 else self.lower[j])
        cdef double length = sign * (step.limit - self.x[j]), norm = 1, curvature
        if length <= ROUNDING:
            return step
        if column.size:
            # Curvature costs more than finding the edge blocked, unless it is known already.
            if slope >= 0 and slope + 0.5 * column.curvature * length >= 0:
                return step
            length = self.shorten(j, sign, length, slope >= 0, &step, &norm)
        curvature = self.curvature(j) if length else 0
        if curvature * length > -slope > 0:
            length = -slope / curvature
            step.row, step.limit = -1, self.x[j] + sign * length
        step.length, step.gain = sign * length, -length * (slope + 0.5 * curvature * length)
        # At a degenerate point, an edge that is blocked at once may open in another basis.
        if step.gain > (self.least_gain if step.row >= 0 else self.worthwhile) or (
            step.row >= 0 and self.stalls < MOST_STALLS and -slope > 100 * self.least_gain
        ):
            step.merit = max(step.gain / length if length else 0, -slope) / sqrt(norm)
            step.stalls = step.gain <= self.least_gain
        return step

    cdef double shorten(
        self, int j, double sign, double length, bint uphill, Step* step, double* norm
    ) noexcept nogil:
        """How far the basic variables let j go. Sets the step's end, and the edge's norm^2."""
        cdef Column* column = &self.tableau.columns[j]
        cdef Term* term
        cdef int k, i
        cdef double rate, bound, room, pivot = 0, score, best_score = 0
        for k in range(column.size):
            norm[0] += column.terms[k].value * column.terms[k].value
        cdef double size = sqrt(norm[0])
        for k in range(column.size):
            term = &column.terms[k]
            i, rate = self.tableau.basic[term.row], fabs(term.value)
            bound = self.upper[i] if sign * term.value > 0 else self.lower[i]
            room = fabs(bound - self.x[i])
            room = 0 if room <= ROUNDING else room
            self.tableau.work += 2
            if room > rate * length or rate <= NEGLIGIBLE_TERM * size:
                continue
            if uphill and room == 0:
                return 0
            # Ties go to large pivots, with enough chance in the choice to break cycles.
            score = rate * (0.1 + uniform(&self.random))
            if room < rate * length or score > best_score:
                length, pivot, best_score = room / rate, rate, score
                step.row, step.limit = term.row, bound
        if step.row >= 0 and (pivot < LEAST_PIVOT * size or self.pivot_count == self.most_pivots):
            step.row, step.limit = -1, self.x[j] + sign * length
        return length

    cdef int take(self, int j, Step step) except -1 nogil:
        cdef Column* column = &self.tableau.columns[j]
        cdef int k, i
        if column.size:
            self.worthwhile = max(self.worthwhile, WORTHWHILE_SHARE * step.gain)
        self.stalls = self.stalls + 1 if step.stalls else 0
        for k in range(column.size if step.length else 0):
            i = self.tableau.basic[column.terms[k].row]
            if column.terms[k].row == step.row:
                self.move(i, step.limit)
            else:
                self.move(i, self.x[i] + column.terms[k].value * step.length)
        self.move(j, step.limit if step.row < 0 else self.x[j] + step.length)
        if step.row >= 0:
            self.departures[2 * self.pivot_count] = step.row
            self.departures[2 * self.pivot_count + 1] = self.tableau.basic[step.row]
            self.pivot_count += 1
            self.tableau.pivot(step.row, j)
        return 0

    cdef void move(self, int variable, double value) noexcept nogil:
        value = min(max(value, self.lower[variable]), self.upper[variable])
        cdef double change = value - self.x[variable]
        cdef int k
        self.wake(variable)
        if change == 0:
            return
        if not self.has_moved[variable]:
            self.has_moved[variable], self.committed[variable] = 1, self.x[variable]
            self.moved[self.moved_count] = variable
            self.moved_count += 1
        self.x[variable] = value
        self.objective += change * (self.gradient[variable] + self.diagonal[variable] * change / 2)
        if variable < self.n:
            for k in range(self.P.start[variable], self.P.start[variable + 1]):
                self.gradient[self.P.row[k]] += self.P.value[k] * change
                self.wake(self.P.row[k])
            self.tableau.work += 4 + 2 * (self.P.start[variable + 1] - self.P.start[variable])

    cdef void commit(self) noexcept nogil:
        """Keep the moves so far. `objective` is the change since the last commit."""
        cdef int k
        for k in range(self.moved_count):
            self.has_moved[self.moved[k]] = 0
        self.objective = self.moved_count = self.pivot_count = 0

    cdef int undo(self) except -1 nogil:
        cdef int k, entry, variable
        cdef double change
        for k in range(self.moved_count):
            variable = self.moved[k]
            change = self.committed[variable] - self.x[variable]
            self.x[variable] = self.committed[variable]
            if variable < self.n and change != 0:
                for entry in range(self.P.start[variable], self.P.start[variable + 1]):
                    self.gradient[self.P.row[entry]] += self.P.value[entry] * change
        for k in range(self.pivot_count - 1, -1, -1):
            self.tableau.pivot(self.departures[2 * k], self.departures[2 * k + 1])
            self.poll()
        self.commit()
        return 0
