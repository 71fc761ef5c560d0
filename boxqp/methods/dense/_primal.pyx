"""The primal active-set method of Bunch and Kaufman (1980), for any symmetric P.

The point stays feasible. With Z'PZ = D = diag(I, -I, 0) on the null space of the working set,
g = Px + q and y = -Z'g, the step is p = Zw, where

- if D has a negative part, w has negative curvature and no ascent (section 3);
- if not, and y has a flat part, w is that part;
- otherwise w = y, which is Newton's step.

A constraint that blocks the step is added. At a minimum on the working set, one whose multiplier
has the wrong sign is dropped; if there is none, the point is a solution. The objective never
rises, so only a run of steps that gain nothing can cycle. Such a run ends as STALLED, and the
caller breaks it.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, copysign, fabs, isfinite
from libc.stdint cimport int8_t
from libc.string cimport memset

from boxqp._qp cimport QP
from boxqp.linalg._arrays cimport doubles, empty, sides
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._loops cimport largest
from boxqp.methods.dense._conjugate cimport FLAT, NEGATIVE, POSITIVE, ConjugateBasis
from boxqp.methods.dense._kernel cimport RUNNING, SOLVED, STALLED, UNBOUNDED, Kernel
from boxqp.methods.dense._orthogonal cimport OrthogonalFactors
from boxqp.methods.dense._vectors cimport (
    add_combination,
    add_multiple,
    clear,
    copy,
    dot,
    dot_size,
    norm,
    products,
    remove_span,
    scale,
    solve_upper,
    solve_upper_transposed,
    vector_at,
)

cnp.import_array()

cdef double ROUNDING = 1e-15  # a sum this much smaller than its terms is noise
cdef double NEGLIGIBLE = 1e-13  # the same, with room for what the factors add
cdef double LEAST_PIVOT = 1e-12  # a constraint that a step meets at a smaller angle is ignored
cdef double INDEPENDENT = 1e-8  # the least angle for a constraint that is added by choice
cdef double MOST_DRIFT = 1e-6
cdef int MOST_NEWTON_STEPS = 3  # on one working set: the first solves, the others refine

cdef enum:
    NO_DIRECTION = 3
    STEEPEST = 4


@cython.final
cdef class Primal(Kernel):
    cdef readonly int factorizations
    cdef OrthogonalFactors factors
    cdef ConjugateBasis basis
    cdef bint steepest_first
    cdef int newton_steps, idle_drops
    cdef double extent, objective_size
    cdef object units_array
    cdef const double* units
    cdef double* direction
    cdef double* rate
    cdef double* gradient
    cdef double* gradient_size
    cdef double* residual
    cdef double* allowed
    cdef double* weights
    cdef double* work

    def __cinit__(self, int n, int m, double tol):
        self.allocate(n, m, tol, 7 * <Py_ssize_t>n + m)
        self.direction = self.rate = self.take(n + m)
        self.gradient, self.gradient_size, self.residual = self.take(n), self.take(n), self.take(n)
        self.allowed, self.weights, self.work = self.take(n), self.take(n), self.take(n)
        self.factors, self.basis = OrthogonalFactors(n), ConjugateBasis(n)

    def begin(self, QP qp not None, x, guess, units, bint steepest, Deadline deadline not None):
        """Start at a feasible x of a dense problem whose x[j] is `units[j]` times the user's.

        The working set is the equalities and as much of `guess` as is independent; for None, of
        the limits that x has reached. With `steepest`, the first step follows the gradient.
        """
        cdef int n = self.n, c
        if not (qp.P.is_dense and qp.A.is_dense):
            raise TypeError("the primal kernel needs dense matrices")
        if not self.load(qp, deadline) or qp.P is not self.basis.P:
            self.basis.use(qp.P)
        self.units_array, self.units = units, doubles(units, n)
        copy(doubles(x, n), self.x, n)
        self.evaluate()
        self.extent = largest(self.x, n)
        self.factorizations = self.newton_steps = self.idle_drops = 0
        self.steepest_first = steepest
        chosen = empty(n + self.m, cnp.NPY_INT8) if guess is None else guess.copy()
        cdef int8_t* wanted = sides(chosen, n + self.m)
        for c in range(n + self.m):
            if self.lower[c] == self.upper[c]:
                wanted[c] = 1
            elif guess is None:
                wanted[c] = self.reached_side(c, 0) or self.touched_side(c)
        with nogil:
            self.adopt(wanted)

    def ray(self):
        """After UNBOUNDED, the direction that nothing blocks."""
        result = empty(self.n, cnp.NPY_FLOAT64)
        copy(self.direction, doubles(result, 0), self.n)
        return result

    cdef int8_t touched_side(self, int c) noexcept nogil:
        cdef int8_t side = self.reached_side(c, NEGLIGIBLE * self.extent)
        if side == 0:
            return 0
        return self.reached_side(c, NEGLIGIBLE * self.term_size(c) / self.normal_length(c))

    cdef int adopt(self, const int8_t* wanted) except -1 nogil:
        """Update the factors to the wanted set if they are near it, and otherwise rebuild them."""
        cdef int n = self.n, c, changes = 0, stage
        for c in range(n + self.m):
            changes += (wanted[c] != 0) != (self.side[c] != 0)
        if self.basis.damaged or changes > 2 + n // 4 or self.basis.updates > 100 + 10 * n:
            self.basis.damaged = True
            memset(self.side, 0, n + self.m)
            for c in range(n):
                self.side[c] = wanted[c]
            self.factors.reset(self.A, self.side)
        for c in range(n + self.m):
            if self.side[c] and wanted[c]:
                self.side[c] = wanted[c]
            elif self.side[c]:
                self.deadline.poll()
                self.drop(c)
        # Whatever is left out here is added when it blocks a step.
        for stage in range(2):
            for c in range(n + self.m):
                if wanted[c] and not self.side[c] and (stage or self.lower[c] == self.upper[c]):
                    self.deadline.poll()
                    self.add(c, wanted[c], INDEPENDENT)
        return 0

    cdef bint add(self, int c, int8_t side, double least) noexcept nogil:
        if not self.factors.add(c, least * self.normal_length(c)):
            return False
        self.side[c], self.newton_steps = side, 0
        if not self.basis.damaged:
            self.basis.restrict(NULL if c < self.n else vector_at(self.A, c - self.n, self.n), c)
        return True

    cdef void drop(self, int c) noexcept nogil:
        self.factors.drop(c)
        self.side[c], self.multiplier[c], self.newton_steps = 0, 0, 0
        if not self.basis.damaged:
            self.basis.extend(self.factors.null_basis())

    cdef int advance(self, long long limit) except -1 nogil:
        cdef int kind, leaving, outcome
        self.measure_point()
        while True:
            self.deadline.poll()
            self.measure_multipliers()
            if self.idle_drops > self.n + 10 or not isfinite(self.objective_size):
                return STALLED
            if self.basis.damaged:
                self.factorizations += 1
                self.basis.factorize(self.factors.null_basis(),
                                     self.factors.free - self.factors.count, self.deadline)
            kind = self.choose_direction()
            if kind != NO_DIRECTION:
                if self.steps >= limit:
                    return RUNNING
                outcome = self.step(kind)
                if outcome != RUNNING:
                    return outcome
                self.measure_point()
                continue
            leaving = self.choose_leaving()
            if leaving >= 0:
                self.idle_drops += 1
                self.drop(leaving)
            elif self.basis.updates and self.basis.drift() > MOST_DRIFT:
                self.basis.damaged, self.newton_steps = True, 0
            else:
                return SOLVED

    cdef void return_to_working_set(self) noexcept nogil:
        """Undo the rounding by which x has left its bounds and the rows of the working set."""
        cdef int n = self.n, count = self.factors.count, i, c
        cdef bint off = False
        for c in range(n):
            if self.side[c]:
                self.x[c] = self.upper[c] if self.side[c] > 0 else self.lower[c]
        self.evaluate()
        for i in range(count):
            c = self.factors.members[i]
            self.weights[i] = (self.upper[c] if self.side[c] > 0 else self.lower[c]) - self.value[c]
            if not off and self.weights[i] != 0:
                off = fabs(self.weights[i]) > 4 * ROUNDING * self.term_size(c)
        if off:
            solve_upper_transposed(self.factors.R, count, n, self.weights)
            add_combination(1, self.factors.Q, count, n, self.weights, self.x)
            self.evaluate()

    cdef void measure_point(self) noexcept nogil:
        """The gradient, and for each of its entries the error that is not worth a step."""
        cdef int n = self.n, j
        cdef const double* q = self.qp.cost
        cdef double user_size = 1, noise
        self.return_to_working_set()
        self.extent = max(self.extent, largest(self.x, n))
        self.basis.multiply(self.x, self.gradient)
        for j in range(n):
            self.gradient_size[j] = max(fabs(self.gradient[j]), fabs(q[j]))
            self.gradient[j] += q[j]
            user_size = max(user_size, self.gradient_size[j] * self.units[j])
        self.objective_size = dot_size(self.gradient_size, self.x, n)
        noise = NEGLIGIBLE * max(self.basis.P_norm * self.extent, largest(q, n))
        for j in range(n):
            self.allowed[j] = min(noise, 0.01 * self.tol * user_size / self.units[j])

    cdef void measure_multipliers(self) noexcept nogil:
        """Least-squares multipliers, and the part of the gradient that they leave."""
        cdef int n = self.n, count = self.factors.count, i, c
        products(self.factors.Q, count, n, self.gradient, self.weights)
        solve_upper(self.factors.R, count, n, self.weights)
        copy(self.gradient, self.residual, n)
        for i in range(count):
            c = self.factors.members[i]
            self.multiplier[c] = -self.weights[i]
            add_multiple(-self.weights[i], vector_at(self.A, c - n, n), self.residual, n)
        for c in range(n):
            if self.side[c]:
                self.multiplier[c], self.residual[c] = -self.residual[c], 0

    cdef bint matters(self, double factor, const double* force) noexcept nogil:
        cdef int j
        for j in range(self.n):
            if fabs(factor * force[j]) > self.allowed[j]:
                return True
        return False

    cdef int choose_leaving(self) noexcept nogil:
        cdef int n = self.n, c, leaving = -1
        cdef double pull, strongest = 0
        for c in range(n + self.m):
            if self.side[c] * self.multiplier[c] >= 0 or self.lower[c] == self.upper[c]:
                continue
            pull = fabs(self.multiplier[c]) * self.normal_length(c)
            if pull > strongest and (
                pull > self.allowed[c] if c < n
                else self.matters(self.multiplier[c], vector_at(self.A, c - n, n))
            ):
                leaving, strongest = c, pull
        return leaving

    cdef double descend_in(self, int kind, double* out) noexcept nogil:
        """Z y for one stack of Z, leaving y in `weights`. Returns |y|."""
        cdef int n = self.n, count = self.basis.count[kind]
        products(self.basis.Z[kind], count, n, self.residual, self.weights)
        clear(out, n)
        add_combination(-1, self.basis.Z[kind], count, n, self.weights, out)
        return norm(self.weights, count)

    cdef int choose_direction(self) noexcept nogil:
        cdef int n = self.n
        cdef double slope
        if self.steepest_first and self.matters(1, self.residual):
            copy(self.residual, self.direction, n)
            scale(-1, self.direction, n)
            return STEEPEST
        if self.basis.count[NEGATIVE]:
            self.curve_downwards()
            return NEGATIVE
        if self.basis.count[FLAT]:
            slope = self.descend_in(FLAT, self.direction)
            # A slope that may have leaked from the curved part waits for Newton's step.
            if (
                slope > 1e-6 * norm(self.residual, n)
                and self.matters(1, self.direction)
                and slope * slope > 10 * ROUNDING * dot_size(self.direction, self.gradient_size, n)
            ):
                return FLAT
        if (
            self.basis.count[POSITIVE]
            and self.newton_steps < MOST_NEWTON_STEPS
            and self.matters(1 if self.newton_steps else 30, self.residual)
            and self.descend_in(POSITIVE, self.direction) > 0
        ):
            return POSITIVE
        return NO_DIRECTION

    cdef void curve_downwards(self) noexcept nogil:
        """The paper's Method 1, or its Method 3 where the negative part has no slope."""
        cdef int n = self.n, count = self.basis.count[NEGATIVE], i
        cdef double falling = self.descend_in(NEGATIVE, self.direction), rising
        cdef double noise = 1e-8 * norm(self.direction, n) * norm(self.residual, n)
        if not falling * falling > noise:
            for i in range(count):
                self.weights[i] = copysign(1, -self.weights[i])
            clear(self.direction, n)
            add_combination(1, self.basis.Z[NEGATIVE], count, n, self.weights, self.direction)
            return
        rising = self.descend_in(POSITIVE, self.work)
        if rising > 0:  # as much of Newton's step as leaves the curvature clearly negative
            add_multiple(min(1.0, 0.9 * falling / rising), self.work, self.direction, n)

    cdef int step(self, int kind) except -1 nogil:
        cdef int n = self.n, blocking
        cdef double* p = self.direction
        cdef double predicted = 0, length, reach = INFINITY, slope, curvature, gain
        if kind == POSITIVE:
            predicted = dot(self.weights, self.weights, self.basis.count[POSITIVE])
        remove_span(self.factors.Q, self.factors.count, n, p, self.weights)
        self.basis.multiply(p, self.work)
        slope, curvature = dot(self.residual, p, n), dot(p, self.work, n)
        if self.basis.updates and (
            (kind == POSITIVE and not fabs(curvature - predicted) < 0.1 * predicted)
            or (kind == NEGATIVE and not curvature < 0)
        ):
            self.basis.damaged = True
            return RUNNING
        if kind == POSITIVE:
            reach = max(-slope, 0.0) / curvature if curvature > 0 else 1
        elif kind != NEGATIVE and curvature > 0:
            reach = max(-slope, 0.0) / curvature

        self.qp.A.multiply(p, self.rate + n)
        blocking = self.choose_blocking(&length)
        self.steps += 1
        self.steepest_first = False
        if blocking < 0 and (kind == NEGATIVE or kind == FLAT or reach == INFINITY):
            return UNBOUNDED
        if reach < length:
            blocking, length = -1, reach
        add_multiple(length, p, self.x, n)
        gain = -length * (slope + length * curvature / 2)
        if gain > ROUNDING * self.objective_size:
            if length * largest(p, n) > ROUNDING * self.extent:
                self.idle_drops = 0
        if blocking >= 0:
            if not self.add(blocking, 1 if self.rate[blocking] > 0 else -1, 0.01 * LEAST_PIVOT):
                return STALLED
        elif kind == POSITIVE:
            self.newton_steps += 1
        else:
            self.idle_drops += 1
        return RUNNING

    cdef int choose_blocking(self, double* length) noexcept nogil:
        """Among the constraints met first, up to rounding, the one met most squarely (Harris)."""
        cdef int c, blocking = -1
        cdef double least = LEAST_PIVOT * norm(self.direction, self.n)
        cdef double furthest = INFINITY, squarest = 0, speed, room, limit
        for c in range(self.n + self.m):
            speed = fabs(self.rate[c])
            if not self.side[c] and speed > least * self.normal_length(c):
                limit = self.upper[c] if self.rate[c] > 0 else self.lower[c]
                room = max((limit - self.value[c]) / self.rate[c], 0.0)
                if room < furthest:
                    furthest = min(furthest, room + 10 * ROUNDING * self.term_size(c) / speed)
        length[0] = INFINITY
        for c in range(self.n + self.m if furthest < INFINITY else 0):
            speed = fabs(self.rate[c]) / self.normal_length(c)
            if not self.side[c] and speed > max(least, squarest):
                limit = self.upper[c] if self.rate[c] > 0 else self.lower[c]
                room = max((limit - self.value[c]) / self.rate[c], 0.0)
                if room <= furthest:
                    blocking, squarest, length[0] = c, speed, room
        return blocking
