"""The relaxation at the present box: its verified bound, and the integer points that it yields."""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, fabs, floor, rint
from libc.stdint cimport INT64_MAX, int8_t, int64_t
from libc.string cimport memcpy

from boxqp._qp cimport QP
from boxqp.core._relaxation cimport (
    CUT_OFF,
    FAILED,
    INFEASIBLE,
    OUT_OF_STEPS,
    SOLVED,
    UNBOUNDED,
    Relaxation,
)
from boxqp.linalg._arrays cimport allocate, doubles, empty
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._rows cimport Rows
from boxqp.search.tree.integer._domain cimport Domain
from boxqp.verify._dual_bound cimport DualBound

cnp.import_array()

cdef double FAR = 1e7  # a vertex on a bound beyond this has lost the digits that matter
cdef double DUST = 1e-14  # what is left of a zero
cdef double TIGHT = 1e-10  # of a row's continuous terms: a violation that gains nothing


@cython.final
cdef class Subproblem:
    """Objectives and bounds are those of the model, with its constant.

    Args:
        qp, shift: As in `Model`.
        relaxation: Of `qp`, with room for `spare_rows`.
    """

    def __cinit__(self, QP qp not None, shift, Relaxation relaxation not None, int spare_rows=0):
        cdef int j, n = qp.n
        self.qp, self.relaxation, self.n, self.arrays = qp, relaxation, n, [shift]
        self.rows = Rows(qp.A, qp.l, qp.u, spare_rows)
        self.domain, self.verifier = Domain(qp, self.rows), DualBound(qp, self.rows, shift)
        self.shift, self.far, self.cutoff = doubles(shift, n), FAR, INFINITY
        self.whole = <int*>allocate(self.arrays, n, cnp.NPY_INT32)
        self.posed = <double*>allocate(self.arrays, 5 * n, cnp.NPY_FLOAT64)
        self.sides = <int8_t*>allocate(self.arrays, n + self.rows.room, cnp.NPY_INT8)
        self.spare, self.best = self.posed + 2 * n, self.posed + 4 * n
        for j in range(n):
            self.posed[j] = INFINITY
            self.has_secants |= self.shift[j] > 0
            self.whole[self.integers] = j
            self.integers += self.domain.integer[j]
        self.step_work = 1e-9 * (200 + 10 * (n + qp.m) + 0.3 * (qp.P.stored + qp.A.stored))
        self.solve_work = 1e-9 * (500 + 20 * (n + qp.m) + qp.P.stored + qp.A.stored)

    def attach(self, referee, Deadline deadline not None):
        """Serve a `Referee` until the next call."""
        self.referee, self.deadline = referee, deadline
        self.read_incumbent()

    cdef int read_incumbent(self) except -1:
        self.cutoff, best = self.referee.standing()
        self.has_best = best is not None
        if self.has_best:
            memcpy(self.best, doubles(best, self.n), self.n * sizeof(double))
        return 0

    @property
    def work(self):
        return self.spent()

    cdef double spent(self) noexcept nogil:
        """Nominal seconds so far."""
        return (self.relaxation.iterations * self.step_work + self.solves * self.solve_work
                + 3e-9 * self.domain.visited)

    cdef void pose(self) noexcept nogil:
        """Hand the box to the relaxation, but for bounds that its rows imply and would tie with."""
        cdef int j, n = self.n
        cdef double lower, upper
        self.constant = self.qp.r
        for j in range(n):
            lower, upper = self.domain.lower[j], self.domain.upper[j]
            if self.shift[j] > 0:
                self.constant += 0.5 * self.shift[j] * lower * upper
            elif lower < upper and not self.domain.integer[j]:
                lower, upper = self.qp.lower[j], self.qp.upper[j]
            if lower == self.posed[j] and upper == self.posed[n + j]:
                continue
            self.posed[j], self.posed[n + j] = lower, upper
            if self.shift[j] > 0:
                self.relaxation.set_cost(j, self.qp.cost[j] - 0.5 * self.shift[j] * (lower + upper))
            elif upper - lower > self.far:
                lower = lower if lower > -self.far else -INFINITY
                upper = upper if upper < self.far else INFINITY
            self.relaxation.set_bound(j, lower, upper)

    cdef double evaluate(self, int64_t most_steps) except? -1 nogil:
        """Propagate and solve. The bound is infinite for an empty box, and else sets `outcome`."""
        cdef int j, attempt
        cdef double bound = -INFINITY
        self.outcome, self.estimate = INFEASIBLE, INFINITY
        if not self.domain.propagate():
            return INFINITY
        for attempt in range(3):
            self.pose()
            self.solves += 1
            self.outcome = self.relaxation.solve(
                INFINITY if attempt else self.cutoff - self.constant, most_steps, self.deadline
            )
            bound = self.granted()
            self.estimate = self.relaxation.objective + self.constant
            if bound >= self.cutoff:
                return bound
            if self.outcome == OUT_OF_STEPS:
                self.failures += most_steps == INT64_MAX
                return bound
            if self.outcome == SOLVED and (self.far == INFINITY or self.is_within_box()):
                self.failures += bound == -INFINITY and self.qp.r > -INFINITY
                return bound
            if self.outcome == FAILED:
                break
            if self.outcome == UNBOUNDED and self.far == INFINITY:
                return bound
            if self.outcome == UNBOUNDED or self.outcome == SOLVED:
                self.far = INFINITY
                for j in range(self.n):
                    self.posed[j] = INFINITY
            elif self.outcome != CUT_OFF:
                self.relaxation.save(self.sides)
                self.relaxation.restore(self.sides, 0 if attempt else self.rows.count)
        self.outcome = FAILED
        self.failures += 1
        return bound

    cdef bint is_within_box(self) noexcept nogil:
        cdef int j
        cdef const double* x = self.relaxation.x
        for j in range(self.n):
            if fabs(x[j]) >= self.far and not self.posed[j] <= x[j] <= self.posed[self.n + j]:
                return False
        return True

    cdef double granted(self) noexcept nogil:
        cdef const double* lower = self.domain.lower
        cdef const double* upper = self.domain.upper
        if self.outcome == INFEASIBLE:
            return INFINITY if self.verifier.refutes(self.relaxation.y, lower, upper) else -INFINITY
        if self.outcome == UNBOUNDED:
            return -INFINITY
        return self.verifier.bound(self.relaxation.x, self.relaxation.y, lower, upper)

    cdef bint closes(self, double bound) noexcept nogil:
        """Whether a part with this bound is done with. If so, the bound is entered."""
        if bound < self.cutoff:
            return False
        self.closed = min(self.closed, bound)
        return True

    cdef bint fix_by_slopes(self, double bound) noexcept nogil:
        """Close the values of integers at which the last bound's tangent passes the cutoff."""
        cdef int e, j
        cdef double slope, steps, rise, room = self.cutoff - bound
        cdef bint narrowed = False
        for e in range(self.integers if room < INFINITY else 0):
            j = self.whole[e]
            slope = self.verifier.slope[j]
            if not fabs(slope) * (self.domain.upper[j] - self.domain.lower[j]) > room:
                continue
            steps = floor(room / fabs(slope))
            # The slope's own rounding counts for each step from the end at which it was used.
            rise = (steps + 1) * (fabs(slope) - 1e-12 * self.verifier.size[j])
            if steps < FAR and self.closes(bound + rise):
                narrowed = True
                if slope > 0:
                    self.domain.narrow(j, -INFINITY, self.domain.lower[j] + steps)
                else:
                    self.domain.narrow(j, self.domain.upper[j] - steps, INFINITY)
        return narrowed

    cdef int count_fractional(self, const double* x) noexcept nogil:
        cdef int e, count = 0
        for e in range(self.integers):
            count += is_fractional(x[self.whole[e]])
        return count

    cdef double secant_error(self, int j, double value) noexcept nogil:
        if self.shift[j] == 0:
            return 0
        return 0.5 * self.shift[j] * (value - self.domain.lower[j]) * (self.domain.upper[j] - value)

    cdef int try_rounded(self, const double* x) except -1 nogil:
        """Fix the integers nearest to x, solve for the rest, and offer the point if it is lower."""
        cdef int e, j
        cdef double value, objective
        cdef double* point
        self.domain.store(self.spare)
        for e in range(self.integers):
            j = self.whole[e]
            value = min(max(rint(x[j]), self.domain.lower[j]), self.domain.upper[j]) + 0.0
            if self.domain.lower[j] < self.domain.upper[j]:
                self.domain.narrow(j, value, value)
        if self.evaluate(INT64_MAX) < self.cutoff and self.outcome == SOLVED:
            objective = self.estimate
            for j in range(self.n):
                objective += self.secant_error(j, self.relaxation.x[j])
            if objective < self.cutoff:
                with gil:
                    array = empty(self.n, cnp.NPY_FLOAT64)
                    point = doubles(array, self.n)
                    for j in range(self.n):
                        value = self.relaxation.x[j] if fabs(self.relaxation.x[j]) > DUST else 0
                        point[j] = min(max(value, self.posed[j]), self.posed[self.n + j])
                    self.referee.take(array, self.is_tight(point))
                    self.read_incumbent()
        self.domain.load(self.spare)
        return 0

    cdef bint is_tight(self, const double* x) noexcept nogil:
        """Whether the rows hold without hiding a violation behind an integer's large term."""
        cdef int i, k
        cdef double term, rest, size, fixed, fixed_size, violation
        for i in range(self.qp.m):
            rest = size = fixed = fixed_size = 0
            for k in range(self.rows.start[i], self.rows.start[i + 1]):
                term = self.rows.value[k] * x[self.rows.index[k]]
                if self.domain.integer[self.rows.index[k]]:
                    fixed, fixed_size = fixed + term, fixed_size + fabs(term)
                else:
                    rest, size = rest + term, size + fabs(term) + 1e-3 * fabs(self.rows.value[k])
            violation = max(self.rows.lower[i] - fixed - rest, rest - (self.rows.upper[i] - fixed))
            if violation > TIGHT * size + 1e-15 * fixed_size:
                return False
        return True

    cdef double settle(self) except? -1 nogil:
        """The bound that the referee finds for a box in which every integer is fixed."""
        with gil:
            bound = self.referee.settle(self.box()[0])
            self.read_incumbent()
            return bound

    cdef int add_cut(
        self, int count, const int* index, const double* value, double limit
    ) except -1 nogil:
        self.rows.append(count, index, value, -INFINITY, limit)
        return self.relaxation.add_row(count, index, value, -INFINITY, limit)

    def cuts(self):
        """All rows, as `add_cuts` takes them."""
        return self.rows.stated()

    def add_cuts(self, A, l, u):
        cdef Rows rows = Rows(A, l, u)
        cdef int i, first
        for i in range(self.qp.m, rows.count):
            first = rows.start[i]
            self.add_cut(rows.start[i + 1] - first, rows.index + first, rows.value + first,
                         rows.upper[i])

    def box(self):
        """Copies of the lower and upper bounds."""
        both = empty(2 * self.n, cnp.NPY_FLOAT64)
        self.domain.store(doubles(both, 0))
        return both[:self.n], both[self.n:]

    def solve(self, lb, ub):
        """The bound on a box."""
        cdef double bound
        memcpy(self.domain.lower, doubles(lb, self.n), self.n * sizeof(double))
        memcpy(self.domain.upper, doubles(ub, self.n), self.n * sizeof(double))
        self.domain.wake_all()
        with nogil:
            bound = self.evaluate(INT64_MAX)
        return bound
