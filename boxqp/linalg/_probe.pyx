"""Decide whether a large matrix is definite without its factor: conjugate gradients on random data.

Scale M to a unit diagonal and solve M x = b, where b has independent standard normal entries. A
search direction whose curvature is not positive refutes definiteness outright. Until one appears,
every step length and every weight of the last direction is positive. Along a unit eigenvector v
whose eigenvalue is not positive, the residual can then only grow from v'b. So a residual shorter
than `CHANCE` means that there is no such v, or that the standard normal number v'b is smaller than
`CHANCE`, which has a probability below `CHANCE`.
"""

cimport numpy as cnp
from libc.math cimport INFINITY, log, sqrt

from boxqp.linalg._arrays cimport doubles
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._matrix cimport Matrix

import numpy as np

cnp.import_array()

cdef double CHANCE = 1e-10  # the residual's rounding, about 1e-16 sqrt(n), stays far below it
cdef int ROUND = 20  # steps between two forecasts
SEED = 1952


cdef class Probe:
    """A test of M + diag(shift) on the free rows.

    Attributes:
        definite: True or False once it is decided, and None until then.
        direction: The search direction, which is the refutation if `definite` is False.
    """

    cdef readonly object definite, direction
    cdef Matrix M
    cdef object shift, weight, residual, image
    cdef double first_fit, fit
    cdef Py_ssize_t steps

    def __cinit__(self, Matrix M not None, shift, free):
        diagonal = np.abs(M.diagonal() + shift)
        diagonal[diagonal == 0] = 1
        normal = np.random.default_rng(SEED).standard_normal(M.rows) * free
        self.M, self.shift, self.weight, self.image = M, shift, free / diagonal, np.empty(M.rows)
        self.residual = normal * np.sqrt(diagonal)
        self.direction = self.weight * self.residual
        self.first_fit = self.fit = normal @ normal

    def run(self, double most, Deadline deadline not None):
        """Go on for as long as a decision is in sight within so many steps in all."""
        cdef int n = self.M.rows, j
        cdef const double* shift = doubles(self.shift, n)
        cdef const double* weight = doubles(self.weight, n)
        cdef double* r = doubles(self.residual, n)
        cdef double* p = doubles(self.direction, n)
        cdef double* image = doubles(self.image, n)
        cdef double curvature = 1, length, fit
        with nogil:
            while self.fit > CHANCE * CHANCE and (self.steps % ROUND or self.forecast() <= most):
                deadline.poll()
                self.M.multiply_transposed(p, image)
                curvature = fit = 0
                for j in range(n):
                    image[j] += shift[j] * p[j]
                    curvature += p[j] * image[j]
                if not curvature > 0:
                    break
                length = self.fit / curvature
                for j in range(n):
                    r[j] -= length * image[j]
                    fit += weight[j] * r[j] * r[j]
                length, self.fit = fit / self.fit, fit
                for j in range(n):
                    p[j] = weight[j] * r[j] + length * p[j]
                self.steps += 1
        if curvature <= 0 or self.fit <= CHANCE * CHANCE:
            self.definite = curvature > 0

    cdef double forecast(self) noexcept nogil:
        """The steps that a proof would take at the rate so far, allowing for a slow start."""
        cdef double gained = log(self.first_fit / self.fit) + 1
        if not gained > 1e-3:
            return 1000.0 * self.steps if self.fit < INFINITY else INFINITY
        return self.steps * 2 * log(sqrt(self.first_fit) / CHANCE) / gained
