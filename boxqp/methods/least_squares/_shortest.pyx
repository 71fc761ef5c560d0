"""The shortest x in a box with Qx = b, for a Q with orthonormal rows, by Newton's method.

For multipliers y, the projection x of t = Q'y on the box is the shortest point with its own Qx.
So it remains to find a y at which the dual's gradient e = b - Qx vanishes. With F the variables
that the projection leaves alone, the step is

    (Q_F Q_F' + w I) p = e,    t <- t + a Q'p,

where a maximizes the dual. At a degenerate solution Q_F has too few columns. The weight w, which
shrinks with e, keeps the steps finite there and the convergence fast.
"""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport int64_t, uint8_t
from libc.string cimport memcpy, memset

from boxqp.core.tolerances cimport noise
from boxqp.linalg._arrays cimport doubles, empty, flags
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._definite cimport invert_diagonal, solve_lower, solve_lower_transposed
from boxqp.linalg._dense_cholesky cimport cholesky_by_panels
from boxqp.linalg._loops cimport inner, largest
from boxqp.linalg._products cimport subtract_combination, subtract_product, subtract_projections
from boxqp.methods.least_squares._point cimport Point

cnp.import_array()

# Shares of the length of x: an e that rounding explains, and one that it may if e no longer falls.
cdef double MET = 1e-15, NEARLY_MET = 1e-14
cdef double UNMOVED = 1e-11  # of the length of x: a given point this near to it is the shortest
cdef double WEIGHT = 0.01, LEAST_WEIGHT = 1e-13  # w over the relative e; what Cholesky can see
cdef double LEVEL = 0.01  # of the first slope: one that ends the search for a
cdef int MOST_STEPS = 60  # six are usual, and thirty where one point alone is feasible
cdef int MOST_TRIALS = 40


def shortest(Q, Point point not None, included, Deadline deadline not None):
    """The point's x with its included entries changed, or None if the steps did not settle."""
    cdef int total = point.n, j, k = 0
    cdef const uint8_t* wanted = flags(included, total)
    result = cnp.PyArray_Copy(point.x)
    cdef double* x = doubles(result, total)
    cdef Newton newton = Newton(Q)
    if included.tobytes().count(1) != newton.n:
        raise ValueError("Q must have a column for each included variable")
    for j in range(total):
        if wanted[j]:
            newton.given[k], newton.lower[k], newton.upper[k] = x[j], point.lower[j], point.upper[j]
            k += 1
    with nogil:
        settled = newton.settle(deadline)
    if not settled:
        return None
    k = 0
    for j in range(total):
        if wanted[j]:
            x[j], k = newton.x[k], k + 1
    return result


@cython.final
cdef class Newton:
    cdef int rank, n
    cdef object owned
    cdef const double* Q
    cdef double* given
    cdef double* x
    cdef double* lower
    cdef double* upper
    cdef double* t
    cdef double* change  # -Q'p
    cdef double* b  # negated, as the products subtract
    cdef double* e
    cdef double* p
    cdef double* L
    cdef double* gathered

    def __cinit__(self, Q):
        cdef int64_t rank = Q.shape[0], n = Q.shape[1]
        self.rank, self.n, self.Q = rank, n, doubles(Q, rank * n)
        self.owned = Q, empty(6 * n + rank * (3 + rank + n), cnp.NPY_FLOAT64)
        self.x = doubles(self.owned[1], 0)
        self.lower, self.upper, self.t = self.x + n, self.x + 2 * n, self.x + 3 * n
        self.change, self.given, self.b = self.x + 4 * n, self.x + 5 * n, self.x + 6 * n
        self.e, self.p, self.L = self.b + rank, self.b + 2 * rank, self.b + 3 * rank
        self.gathered = self.L + rank * rank

    cdef bint settle(self, Deadline deadline) except -1 nogil:
        """Make x the shortest point for the b of the `given` one."""
        cdef int n = self.n, rank = self.rank, j, _step
        cdef double error, length, distance, last = INFINITY
        memset(self.b, 0, rank * sizeof(double))
        memset(self.t, 0, n * sizeof(double))
        subtract_projections(n, rank, self.Q, n, self.given, self.b)
        subtract_combination(n, rank, self.Q, n, self.b, 1, self.t)
        for _step in range(MOST_STEPS):
            deadline.poll()
            distance = 0
            for j in range(n):
                self.x[j] = self.clipped(j, self.t[j])
                distance = max(distance, fabs(self.x[j] - self.given[j]))
            for j in range(rank):
                self.e[j] = -self.b[j]
            subtract_projections(n, rank, self.Q, n, self.x, self.e)
            error, length = sqrt(inner(rank, self.e, self.e)), sqrt(inner(n, self.x, self.x))
            if distance <= UNMOVED * length:  # spares the slow end where it alone is feasible
                memcpy(self.x, self.given, n * sizeof(double))
                return True
            if error <= (NEARLY_MET if error > last / 2 else MET) * length:
                self.snap()
                return True
            last = error
            if not self.factorize(max(WEIGHT * error / max(length, error), LEAST_WEIGHT), deadline):
                return False
            self.step()
        return False

    cdef inline double clipped(self, int j, double value) noexcept nogil:
        return min(max(value, self.lower[j]), self.upper[j])

    cdef bint factorize(self, double weight, Deadline deadline) except -1 nogil:
        """Q_F Q_F' is also I less the other columns' product, so the fewer are gathered."""
        cdef int64_t n = self.n, rank = self.rank, i, j, free = 0, count = 0
        for j in range(n):
            free += self.x[j] == self.t[j]
        cdef bint of_free = 2 * free < n
        for j in range(n):
            if (self.x[j] == self.t[j]) == of_free:
                for i in range(rank):
                    self.gathered[count * rank + i] = self.Q[i * n + j]
                count += 1
        memset(self.L, 0, rank * rank * sizeof(double))
        subtract_product(rank, rank, count, self.gathered, rank, self.gathered, rank, self.L, rank,
                         False)
        for j in range(rank):
            for i in range(j, rank if of_free else j):
                self.L[j * rank + i] = -self.L[j * rank + i]
            self.L[j * rank + j] += weight + (not of_free)
        if not cholesky_by_panels(self.L, rank, deadline):
            return False
        invert_diagonal(self.L, rank)
        return True

    cdef void step(self) noexcept nogil:
        cdef int j
        for j in range(self.rank):
            self.p[j] = self.e[j]
        solve_lower(self.L, self.rank, self.p)
        solve_lower_transposed(self.L, self.rank, self.p)
        memset(self.change, 0, self.n * sizeof(double))
        subtract_combination(self.n, self.rank, self.Q, self.n, self.p, 1, self.change)
        cdef double length = self.best_length(inner(self.rank, self.p, self.e))
        for j in range(self.n):
            self.t[j] -= length * self.change[j]

    cdef double best_length(self, double first_slope) noexcept nogil:
        """The dual's slope is piecewise linear. Newton's method finds its zero, up to 1."""
        cdef double low = 0, high = 1, length = 1, slope, curvature, t, x
        cdef int j, _trial
        for _trial in range(MOST_TRIALS):
            slope, curvature = first_slope, 0
            for j in range(self.n):
                t = self.t[j] - length * self.change[j]
                x = self.clipped(j, t)
                slope += self.change[j] * (x - self.x[j])
                curvature += self.change[j] * self.change[j] * (x == t)
            if fabs(slope) <= LEVEL * first_slope or (slope > 0 and length == 1):
                break
            low, high = (length, high) if slope > 0 else (low, length)
            length += slope / curvature
            if not low < length < high:
                length = (low + high) / 2
        return length

    cdef void snap(self) noexcept nogil:
        """Put the variables that noise alone keeps from a bound on it."""
        cdef double near = 0.1 * noise() * largest(self.x, self.n)
        cdef int j
        for j in range(self.n):
            if self.x[j] - self.lower[j] <= near:
                self.x[j] = self.lower[j]
            elif self.upper[j] - self.x[j] <= near:
                self.x[j] = self.upper[j]
