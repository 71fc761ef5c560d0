"""Solve with K + diag(d) through the factors of a regularized neighbour.

Adding rho to the variables' diagonal and taking delta from the rows' makes the matrix
quasi-definite, so that any ordering gives a factorization (Vanderbei 1995). Generalized conjugate
residuals then remove the effect of the regularization. Plain refinement would stall on every
eigenvalue below delta, whereas a Krylov method disposes of a few such in as many steps.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, fabs, sqrt
from libc.stdint cimport uint8_t

from boxqp.linalg._arrays cimport doubles, empty, flags, zeros
from boxqp.linalg._columns cimport sparse_inner
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._factor cimport Factor
from boxqp.linalg._loops cimport inner
from boxqp.linalg._matrix cimport Matrix
from boxqp.linalg._widened cimport widened

cnp.import_array()

cdef int MOST_STEPS = 12
# A solve's error, over the accuracy asked for, seldom grows by more from one factor to the next.
cdef double ERROR_GROWTH = 100
cdef double LEAST_ERROR = 1e-7  # so that every fourth factor's solves are checked, at least


cdef widened regularize(NewtonSystem self, int begin, int end, double amount) noexcept nogil:
    cdef const double* added = self.added
    cdef const double* metric = self.metric
    cdef const uint8_t* member = self.member
    cdef double* shift = self.shift
    cdef double* floor = self.floor
    cdef double value
    cdef int j
    for j in range(begin, end):
        shift[j] = value = added[j] + amount * metric[j]
        floor[j] = 0.5 * (value if member[j] else 1.0)


cdef widened weigh(NewtonSystem self, int begin, int end, double scale) noexcept nogil:
    cdef const double* unit = self.unit
    cdef const uint8_t* member = self.member
    cdef double* weight = self.weight
    cdef int j
    for j in range(begin, end):
        weight[j] = member[j] * unit[j] * scale


cdef widened find_residual(NewtonSystem self, const double* rhs, const double* v) noexcept nogil:
    cdef double remaining, error = 0
    cdef int j
    for j in range(self.size):
        remaining = rhs[j] - self.added[j] * v[j] - sparse_inner(self.K, j, v)
        self.residual[j] = remaining = self.weight[j] * remaining
        error = max(error, fabs(remaining))
    self.error = error


cdef widened multiply_weighted(NewtonSystem self, const double* v, double* out) noexcept nogil:
    cdef int j
    for j in range(self.size):
        out[j] = self.weight[j] * (self.added[j] * v[j] + sparse_inner(self.K, j, v))


cdef class NewtonSystem:
    """The caller fills `member` and `added`, factorizes, sets the accuracy and solves.

    Attributes:
        factorizations, solves: How often the factors have been computed and used.
        deadline: That of the present solve.
    """

    def __cinit__(
        self, Matrix K not None, int n, Factor factor not None, units,
        Deadline deadline not None,
    ):
        cdef Py_ssize_t size = K.rows, j
        self.K, self.n, self.size, self.factor, self.units = K, n, size, factor, units
        self.owned = [
            zeros(size, cnp.NPY_BOOL), empty((6 + 2 * MOST_STEPS) * size, cnp.NPY_FLOAT64)
        ]
        self.unit, self.member = doubles(units, size), flags(self.owned[0], size)
        self.added, self.deadline = doubles(self.owned[1], 0), deadline
        self.shift, self.floor = self.added + size, self.added + 2 * size
        self.weight, self.residual = self.added + 3 * size, self.added + 4 * size
        self.expected_error = INFINITY
        self.metric, self.basis = self.added + 5 * size, self.added + 6 * size
        for j in range(size):
            self.metric[j] = 1 / (self.unit[j] * self.unit[j])

    cdef int factorize(self, double rho, double delta) except -1 nogil:
        """Factorize with a regularization that is given in the system's units."""
        regularize(self, 0, self.n, rho)
        regularize(self, self.n, self.size, -delta)
        self.factorizations += 1
        self.factor.compute(self.K, self.deadline, self.shift, self.member, self.floor)
        self.expected_error *= ERROR_GROWTH
        if self.factor.replaced:
            self.expected_error = INFINITY
        return 0

    cdef void set_accuracy(self, double dual, double primal) noexcept nogil:
        """The residuals to accept in the variables' and the rows' equations, in units."""
        weigh(self, 0, self.n, 1 / max(dual, 1e-100))
        weigh(self, self.n, self.size, 1 / max(primal, 1e-100))

    cdef int solve_into(self, const double* rhs, double* out, int steps) except -1 nogil:
        """The solution on the members, after at most so many steps of refinement."""
        cdef int step
        cdef double remaining
        self.factor.apply_inverse(rhs, out, self.weight if steps else NULL)
        self.solves += 1
        if steps == 0:
            self.error, self.expected_error = 0, INFINITY
            return 0
        find_residual(self, rhs, out)
        self.expected_error = max(self.error, LEAST_ERROR)
        for step in range(min(steps, MOST_STEPS)):
            if not self.error > 1:
                break
            self.deadline.poll()
            remaining = self.improve(out, step)
            if remaining > 0.9 and step > 0:
                break
        return 0

    cdef int solve_trusting(
        self, const double* rhs, double* out, int steps, bint guide=True
    ) except -1 nogil:
        """The same, but unchecked if the last check left a wide margin.

        For a direction that only guides another, it is enough that the last one passed.
        """
        if not self.expected_error <= (ERROR_GROWTH if guide else 1):
            return self.solve_into(rhs, out, steps)
        return self.solve_unchecked(rhs, out)

    cdef int solve_unchecked(self, const double* rhs, double* out) except -1 nogil:
        self.solves += 1
        self.error = 0
        return self.factor.apply_inverse(rhs, out, self.weight)

    cdef void weighted_product(self, const double* v, double* out) noexcept nogil:
        multiply_weighted(self, v, out)

    cdef double improve(self, double* out, int step) except -1 nogil:
        """Minimize the residual over one more direction. Returns the share of it that remains."""
        cdef Py_ssize_t size = self.size, j, earlier
        cdef double* residual = self.residual
        cdef double* direction = self.basis + 2 * step * size
        cdef double* image = direction + size
        cdef const double* other
        cdef double share, length, error = 0, before = inner(size, residual, residual)
        for j in range(size):
            image[j] = residual[j] / self.weight[j] if self.member[j] else 0
        self.factor.apply_inverse(image, direction, self.weight)
        self.solves += 1
        self.weighted_product(direction, image)
        for earlier in range(step):
            other = self.basis + 2 * earlier * size
            share = inner(size, other + size, image)
            for j in range(2 * size):
                direction[j] -= share * other[j]
        length = sqrt(inner(size, image, image))
        length = 1 / length if length > 1e-150 else 0
        share = length * inner(size, image, residual)
        for j in range(size):
            direction[j] *= length
            image[j] *= length
            out[j] += share * direction[j]
            residual[j] -= share * image[j]
            error = max(error, fabs(residual[j]))
        self.error = error
        return sqrt(max(1 - share * share / before, 0.0))
