"""The working set of the dual loop, its factors, and the point that minimizes on it.

For a metric P = LL', the members' normals N = inv(L) A' are kept as N = U'R, where U has
orthonormal rows. Another normal splits as a = Nr + s with Us = 0: r is `rates`, and s `free_part`.
"""

from libc.math cimport INFINITY, fabs, isfinite
from libc.stdint cimport int8_t
from libc.string cimport memmove, memset

from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._definite cimport factorize_definite, solve_lower, solve_lower_transposed
from boxqp.linalg._loops cimport largest
from boxqp.linalg._matrix cimport Matrix
from boxqp.methods.dense._kernel cimport Kernel
from boxqp.methods.dense._vectors cimport (
    add_combination,
    add_multiple,
    clear,
    copy,
    delete_normal,
    dot,
    norm,
    products,
    remove_span,
    scale,
    solve_upper,
    solve_upper_transposed,
    vector_at,
)
from boxqp.verify._convex cimport ConvexVerifier

ROUNDING = 1e-14
cdef double DEPENDENT = 1e-12  # a normal this close to the span of the others lies in it
cdef int WORK_BETWEEN_POLLS = 100_000  # multiplications


cdef bint is_diagonal(const double* L, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i, j
    for j in range(n):
        for i in range(j + 1, n):
            if L[j * n + i] != 0:
                return False
    return True


cdef class Face(Kernel):
    def __cinit__(self, int n, int m, double tol):
        cdef Py_ssize_t square = <Py_ssize_t>n * n
        self.allocate(n, m, tol, 3 * square + 7 * n + m)
        self.member_length, self.normal, self.free_part = self.take(n), self.take(n), self.take(n)
        self.coordinates, self.rates = self.take(n), self.take(n)
        self.members, self.excused = <int*>self.take(n), <int8_t*>self.take(n + m)
        self.L, self.U, self.R = self.take(square), self.take(square), self.take(square)

    cpdef bint factorize(self, Matrix P, Deadline deadline, ConvexVerifier prover=None) except -1:
        """Make P the metric, if it is safely positive definite. A `prover` does the work."""
        if P.rows != self.n:
            raise ValueError("a kernel was given a problem of another shape")
        self.qp, self.has_metric, self.is_diagonal = None, False, False
        if prover is not None:
            self.has_metric = prover.factorize(P, self.L, self.normal, deadline)
        else:
            with nogil:
                self.has_metric = factorize_definite(P, self.L, self.normal, deadline)
        self.is_diagonal = self.has_metric and is_diagonal(self.L, self.n)
        return self.has_metric

    cdef void into_metric(self, double* vector) noexcept nogil:
        """Multiply by inv(L)."""
        cdef Py_ssize_t j
        if self.is_diagonal:
            for j in range(self.n):
                vector[j] *= self.L[j * self.n + j]
        elif self.has_metric:
            solve_lower(self.L, self.n, vector)

    cdef int pace(self) except -1 nogil:
        """Poll the deadline once in a while: on a tiny problem the clock is a cost to count."""
        self.unpolled += <Py_ssize_t>self.n * (self.n + self.m) + 100
        if self.unpolled < WORK_BETWEEN_POLLS:
            return 0
        self.unpolled = 0
        return self.deadline.poll()

    cdef double transform_normal(self, int c) noexcept nogil:
        if c < self.n:
            clear(self.normal, self.n)
            self.normal[c] = 1
        else:
            copy(vector_at(self.A, c - self.n, self.n), self.normal, self.n)
        self.into_metric(self.normal)
        return norm(self.normal, self.n)

    cdef double split_normal(self, double length, double* spread) noexcept nogil:
        """Find r and s. Returns |s|, or 0 if it is rounding; `spread` is the size of the terms."""
        cdef int n = self.n, count = self.count, i
        copy(self.normal, self.free_part, n)
        remove_span(self.U, count, n, self.free_part, self.coordinates)
        cdef double rest = norm(self.free_part, n)
        if rest < 0.5 * length:
            remove_span(self.U, count, n, self.free_part, self.rates)
            add_multiple(1, self.rates, self.coordinates, count)
            rest = norm(self.free_part, n)
        copy(self.coordinates, self.rates, count)
        solve_upper(self.R, count, n, self.rates)
        spread[0] = length
        for i in range(count):
            spread[0] += fabs(self.rates[i]) * self.member_length[i]
        return rest if count < n and rest > DEPENDENT * length + ROUNDING * spread[0] else 0

    cdef void append(self, int c, int8_t side, double length, double rest) noexcept nogil:
        cdef int n = self.n, last = self.count
        copy(self.free_part, vector_at(self.U, last, n), n)
        scale(1 / rest, vector_at(self.U, last, n), n)
        copy(self.coordinates, vector_at(self.R, last, n), last)
        vector_at(self.R, last, n)[last] = rest
        self.members[last], self.member_length[last], self.side[c] = c, length, side
        self.count += 1

    cdef int remove(self, int position) except -1 nogil:
        cdef int c = self.members[position], later = self.count - 1 - position
        delete_normal(self.U, self.R, self.count, self.n, position)
        memmove(self.members + position, self.members + position + 1, later * sizeof(int))
        memmove(self.member_length + position, self.member_length + position + 1,
                later * sizeof(double))
        self.side[c], self.multiplier[c] = 0, 0
        self.count -= 1
        self.deletions += 1
        memset(self.excused, 0, self.n + self.m)
        return self.pace()

    cdef void move(self, double step) noexcept nogil:
        if self.is_diagonal:
            self.into_metric(self.free_part)
        elif self.has_metric:
            solve_lower_transposed(self.L, self.n, self.free_part)
        add_multiple(step, self.free_part, self.x, self.n)

    cdef int adopt(self, const int8_t* wanted) except -1 nogil:
        """Make the working set the equalities and what is independent of the guess."""
        cdef int i, c
        for i in range(self.count - 1, -1, -1):
            c = self.members[i]
            if self.lower[c] < self.upper[c]:
                self.side[c] = wanted[c]
                if not wanted[c] or not isfinite(self.limit_of(c)):
                    self.remove(i)
        for c in range(self.n + self.m):
            if self.lower[c] == self.upper[c] and not self.side[c]:
                self.offer(c, 1)
        for c in range(0 if wanted == NULL else self.n + self.m):
            if wanted[c] and not self.side[c]:
                if isfinite(self.upper[c] if wanted[c] > 0 else self.lower[c]):
                    self.offer(c, wanted[c])
        return 0

    cdef int offer(self, int c, int8_t side) except -1 nogil:
        self.pace()
        cdef double spread, length = self.transform_normal(c)
        cdef double rest = self.split_normal(length, &spread)
        if rest > 1e-7 * spread:  # a nearly dependent one can still enter later, if it is violated
            self.append(c, side, length, rest)
        return 0

    cdef bint drop_wrong_signs(self) except -1 nogil:
        cdef int i, c, before = self.count
        cdef double strongest = 0
        for i in range(before):
            strongest = max(
                strongest, fabs(self.multiplier[self.members[i]]) * self.member_length[i]
            )
        for i in range(before - 1, -1, -1):
            c = self.members[i]
            if self.pieces is not None and c >= self.n and (
                fabs(self.multiplier[c]) > (1 + 1e3 * ROUNDING) * self.qp.weight[c - self.n]
            ):
                self.remove(i)
            elif self.lower[c] < self.upper[c] and self.side[c] * self.multiplier[c] < 0:
                if fabs(self.multiplier[c]) * self.member_length[i] > ROUNDING * strongest:
                    self.remove(i)
                else:
                    self.multiplier[c] = 0
        return self.count < before

    cdef int minimize_from_scratch(self) except -1 nogil:
        """Minimize on the working set, less the members that would hold x back needlessly."""
        cdef int i
        copy(self.cost, self.normal, self.n)
        self.into_metric(self.normal)
        while True:
            copy(self.normal, self.free_part, self.n)
            for i in range(self.count):
                self.multiplier[self.members[i]] = 0
                self.rates[i] = -self.limit_of(self.members[i])
            self.correct_multipliers()
            if not self.drop_wrong_signs():
                self.move(-1)
                return 0

    cdef double measure_residuals(self) noexcept nogil:
        """Leave the gradient's in `free_part` and the members' in `rates`; return the worst."""
        cdef int n = self.n, i, c
        cdef double worst = 0, size
        cdef double* gradient = self.free_part
        if self.has_metric:
            self.qp.P.multiply_transposed(self.x, gradient)
        else:
            copy(self.x, gradient, n)
        size = max(largest(gradient, n), largest(self.cost, n), 1e-300)
        add_multiple(1, self.cost, gradient, n)
        for i in range(self.count):
            c = self.members[i]
            if c < n:
                gradient[c] += self.multiplier[c]
                self.rates[i] = self.x[c] - self.limit_of(c)
            else:
                add_multiple(self.multiplier[c], vector_at(self.A, c - n, n), gradient, n)
                self.rates[i] = dot(vector_at(self.A, c - n, n), self.x, n) - self.limit_of(c)
            if self.rates[i] != 0:
                worst = max(worst, fabs(self.rates[i]) / max(
                    self.term_size(c), min(self.noise(c), self.harmless(c)) / ROUNDING
                ))
        return max(worst, largest(gradient, n) / size) if isfinite(norm(gradient, n)) else INFINITY

    cdef void correct(self) noexcept nogil:
        """Newton's step on the working set, for the residuals that were measured."""
        self.into_metric(self.free_part)
        self.correct_multipliers()
        self.move(-1)

    cdef void correct_multipliers(self) noexcept nogil:
        """Its part in w, where `free_part` is the gradient's residual and then minus the step."""
        cdef int n = self.n, count = self.count, i
        solve_upper_transposed(self.R, count, n, self.rates)
        products(self.U, count, n, self.free_part, self.coordinates)
        add_multiple(-1, self.coordinates, self.rates, count)
        add_combination(1, self.U, count, n, self.rates, self.free_part)
        solve_upper(self.R, count, n, self.rates)
        for i in range(count):
            self.multiplier[self.members[i]] += self.rates[i]
