"""The method of multipliers on a thin factor: Z = F'F is semidefinite whatever F is.

With a penalty rho, and a multiplier w for each limit a(Z) >= b, it minimizes

    <C, Z> + sum of max(0, w + rho (b - a(Z)) / |a|^2)^2 |a|^2 / (2 rho)

by limited-memory BFGS, and then takes the maxima as the next multipliers. The gradient is 2 F S,
where S is C less what those multipliers add: the matrix whose least eigenvalue the verifier
charges. A step costs two thin products, and no eigendecomposition or factorization.
"""

cimport numpy as cnp
from libc.math cimport fabs
from libc.stdint cimport uint8_t
from libc.string cimport memcpy
from scipy.linalg.cython_blas cimport daxpy, ddot, dgemm, dscal

from boxqp.linalg._arrays cimport allocate, doubles, flags, ints
from boxqp.linalg._deadline cimport Deadline

import numpy as np

cnp.import_array()

cdef enum:
    MEMORY = 5  # pairs of a step and its change in the gradient, with the one being made
    MOST_TRIALS = 20  # of a line search, each of which at least halves the step

cdef double DIAGONAL_STIFFNESS = 4  # an entry there meets no cut, so it can take more


cdef inline void multiply(
    char* turn_left, char* turn_right, int rows, int columns, int depth,
    const double* left, const double* right, double* out,
) noexcept nogil:
    """out = left @ right, on packed columns."""
    cdef int left_step = rows if turn_left[0] == b"N" else depth
    cdef int right_step = depth if turn_right[0] == b"N" else columns
    cdef double one = 1, zero = 0
    dgemm(turn_left, turn_right, &rows, &columns, &depth, &one, <double*>left, &left_step,
          <double*>right, &right_step, &zero, out, &rows)


cdef inline double dot(int n, const double* a, const double* b) noexcept nogil:
    cdef int unit = 1
    return ddot(&n, <double*>a, &unit, <double*>b, &unit)


cdef inline void add(int n, double factor, const double* a, double* out) noexcept nogil:
    cdef int unit = 1
    daxpy(&n, &factor, <double*>a, &unit, out, &unit)


cdef inline void stretch(int n, double factor, double* out) noexcept nogil:
    cdef int unit = 1
    dscal(&n, &factor, out, &unit)


cdef class Factored:
    """Attributes:
        relaxed, slack: Z and S.
        products, multipliers: Those of the entries and of the cuts. They are changed in place.
    """

    cdef readonly object relaxed, slack, products, multipliers
    cdef readonly long evaluations
    cdef int size, dimension, rank, count, length, pairs, newest
    cdef list arrays, cuts
    cdef double penalty, scale
    cdef double curvature[MEMORY]
    cdef const double* C
    cdef const double* basis
    cdef const double* ease
    cdef double* Z
    cdef double* S
    cdef double* point
    cdef double* gradient
    cdef double* wide
    cdef double* image
    cdef double* steps
    cdef double* changes
    cdef double* entry_weight
    cdef double* next_entry_weight
    cdef double* weight
    cdef double* next_weight
    cdef const double* low
    cdef const double* high
    cdef const uint8_t* vanishing
    cdef const int* start
    cdef const int* entry
    cdef const double* value
    cdef const double* least
    cdef double* reciprocal

    def __init__(self, cost, basis, products, low, high, vanishing):
        """The arguments are as a `Lifting` has them."""
        cdef int n = len(cost)
        self.size, self.dimension = n, n if basis is None else len(basis)
        self.arrays, self.products = [cost, basis, low, high, vanishing], products
        self.relaxed, self.slack = np.zeros((n, n)), cost.copy()
        self.C, self.Z = doubles(cost, n * n), doubles(self.relaxed, 0)
        self.S = doubles(self.slack, 0)
        self.basis = NULL if basis is None else doubles(basis, self.dimension * n)
        self.low, self.high = doubles(low, n), doubles(high, n)
        self.vanishing = NULL if vanishing is None else flags(vanishing, n * n)
        self.entry_weight = doubles(products, n if vanishing is None else n * n)
        self.next_entry_weight = <double*>allocate(self.arrays, products.size, cnp.NPY_FLOAT64)

    def set_cuts(self, cuts, multipliers):
        starts, entries, values, limits = cuts
        cdef int c, k, count = len(limits)
        self.count, self.cuts, self.multipliers = count, [cuts], multipliers
        self.start = ints(starts, count + 1)
        self.entry = ints(entries, self.start[count])
        self.value = doubles(values, self.start[count])
        self.least, self.weight = doubles(limits, count), doubles(multipliers, count)
        self.reciprocal = <double*>allocate(self.cuts, count, cnp.NPY_FLOAT64)
        self.next_weight = <double*>allocate(self.cuts, count, cnp.NPY_FLOAT64)
        with nogil:
            for c in range(count):
                for k in range(self.start[c], self.start[c + 1]):
                    self.reciprocal[c] += self.value[k] * self.value[k]
                self.reciprocal[c] = 1 / (self.reciprocal[c] or 1)

    def run(self, factor, ease, int steps, double penalty, Deadline deadline not None):
        """Move the factor, whose rows are in terms of the basis, and renew the multipliers.

        `ease` estimates the inverse of the curvature along each row.
        """
        cdef list owner = []
        self.rank, self.penalty = len(factor), penalty
        self.length = self.rank * self.dimension
        self.point, self.ease = doubles(factor, self.length), doubles(ease, self.rank)
        cdef int room = self.rank * self.size, entries = self.products.size
        self.gradient = <double*>allocate(owner, (3 + 2 * MEMORY) * room, cnp.NPY_FLOAT64)
        self.wide, self.image = self.gradient + room, self.gradient + 2 * room
        self.steps, self.changes = self.gradient + 3 * room, self.gradient + (3 + MEMORY) * room
        with nogil:
            self.descend(steps, deadline)
            memcpy(self.weight, self.next_weight, self.count * sizeof(double))
            memcpy(self.entry_weight, self.next_entry_weight, entries * sizeof(double))

    cdef int descend(self, int steps, Deadline deadline) except -1 nogil:
        cdef int n = self.length, slot
        cdef double value = self.evaluate(), reached = value, rate, shrink, bend
        cdef double* step
        cdef double* fall
        self.pairs, self.scale = 0, self.scale or 0.1
        for _ in range(steps):
            deadline.poll()
            slot = (self.newest + 1) % MEMORY
            step, fall = self.steps + slot * n, self.changes + slot * n
            self.direct(step)
            rate = 2 * dot(n, step, self.gradient)
            if not rate < 0:
                break
            memcpy(fall, self.gradient, n * sizeof(double))
            add(n, 1, step, self.point)
            reached = self.evaluate()
            for _ in range(MOST_TRIALS):
                if reached <= value + 1e-4 * rate + 1e-15 * fabs(value):
                    break
                shrink = -rate / (2 * (reached - value - rate))
                shrink = min(shrink, 0.5) if shrink > 0.1 else 0.1
                add(n, shrink - 1, step, self.point)
                stretch(n, shrink, step)
                rate *= shrink
                reached = self.evaluate()
            value = reached
            add(n, -1, self.gradient, fall)
            bend = -dot(n, step, fall)
            if bend > 0:
                self.curvature[slot], self.newest = bend, slot
                self.scale = bend / self.eased_square(fall)
                self.pairs = min(self.pairs + 1, MEMORY - 1)
            else:
                self.scale = min(2 * self.scale, 1e3)
        return 0

    cdef double eased_square(self, const double* rows) noexcept nogil:
        cdef int j, d = self.dimension
        cdef double total = 0
        for j in range(self.rank):
            total += self.ease[j] * dot(d, rows + j * d, rows + j * d)
        return total

    cdef void direct(self, double* step) noexcept nogil:
        """The two loops of limited-memory BFGS. `changes` holds the falls of the gradient."""
        cdef int k, slot, n = self.length
        cdef double share[MEMORY]
        memcpy(step, self.gradient, n * sizeof(double))
        for k in range(self.pairs):
            slot = (self.newest - k + MEMORY) % MEMORY
            share[k] = dot(n, self.steps + slot * n, step) / self.curvature[slot]
            add(n, share[k], self.changes + slot * n, step)
        for k in range(self.rank):
            stretch(self.dimension, -self.scale * self.ease[k], step + k * self.dimension)
        for k in range(self.pairs - 1, -1, -1):
            slot = (self.newest - k + MEMORY) % MEMORY
            add(n, dot(n, self.changes + slot * n, step) / self.curvature[slot] - share[k],
                self.steps + slot * n, step)

    cdef double evaluate(self) noexcept nogil:
        """The function's value. It leaves half the gradient, and the next multipliers."""
        cdef int n = self.size, k = self.rank
        cdef const double* F = self.point
        self.evaluations += 1
        if self.basis != NULL:
            multiply("N", "N", n, k, self.dimension, self.basis, self.point, self.wide)
            F = self.wide
        multiply("N", "T", n, n, k, F, F, self.Z)
        cdef double value = dot(n * n, self.C, self.Z) + self.meet_limits()
        if self.count:
            value += self.meet_cuts()
        if self.basis == NULL:
            multiply("N", "N", n, k, n, self.S, F, self.gradient)
        else:
            multiply("N", "N", n, k, n, self.S, F, self.image)
            multiply("T", "N", self.dimension, k, n, self.basis, self.image, self.gradient)
        return value

    cdef double meet_limits(self) noexcept nogil:
        cdef int i, e, n = self.size
        cdef double value = 0, bare, penalty = self.penalty
        cdef const double* Z = self.Z
        cdef const double* C = self.C
        cdef const double* weight = self.entry_weight
        cdef const uint8_t* vanishing = self.vanishing
        cdef double* renewed = self.next_entry_weight
        cdef double* S = self.S
        if vanishing == NULL:
            memcpy(S, C, n * n * sizeof(double))
        else:
            for e in range(n * n):
                bare = weight[e] - penalty * Z[e]
                bare += (fabs(bare) - bare) * (0.5 - 0.5 * vanishing[e])
                renewed[e], S[e] = bare, C[e] - bare
            renewed[0], S[0] = 0, C[0]
            value = dot(n * n, renewed, renewed) / (2 * penalty)
        penalty *= DIAGONAL_STIFFNESS
        for i in range(n if vanishing == NULL else 1):
            bare = Z[i * n + i] - weight[i] / penalty
            renewed[i] = penalty * (min(max(bare, self.low[i]), self.high[i]) - bare)
            S[i * n + i] -= renewed[i]
            value += renewed[i] * renewed[i] / (2 * penalty)
        return value

    cdef double meet_cuts(self) noexcept nogil:
        """A cut names no entry below the diagonal, and counts twice to make up for those."""
        cdef int c, k, first, last, n = self.size
        cdef double shortfall, renewed, total = 0, penalty = self.penalty
        cdef const double* Z = self.Z
        cdef double* S = self.S
        cdef const int* entry = self.entry
        cdef const double* value = self.value
        for c in range(n):
            self.image[c] = S[c * n + c]
        for c in range(self.count):
            first, last, shortfall = self.start[c], self.start[c + 1], self.least[c]
            for k in range(first, last):
                shortfall -= value[k] * Z[entry[k]]
            renewed = max(self.weight[c] + penalty * self.reciprocal[c] * shortfall, 0)
            self.next_weight[c] = renewed
            if renewed > 0:
                total += renewed * renewed / self.reciprocal[c]
                for k in range(first, last):
                    S[entry[k]] -= renewed * value[k]
        for c in range(n):
            S[c * n + c] = 2 * S[c * n + c] - self.image[c]
            for k in range(c):
                S[c * n + k] = S[k * n + c]
        return total / penalty
