"""What a Newton method asks of the factors of a quasi-definite matrix."""

cimport numpy as cnp
from libc.stdint cimport uint8_t

from boxqp.linalg._arrays cimport doubles, flags, zeros
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._matrix cimport Matrix

import numpy as np

cnp.import_array()


cdef class Factor:
    """Serves any matrix with the pattern that it was made for.

    Attributes:
        replaced: How many pivots the last factorization replaced.
        flops, entries: What a factorization costs, and how many numbers a solve passes.
    """

    cdef int compute(
        self, Matrix M, Deadline deadline, const double* added, const uint8_t* wanted,
        const double* floor,
    ) except -1 nogil:
        """Factorize M + diag(added) on the wanted rows. Each pivot should be at least its floor,
        in sign and magnitude, and is replaced if rounding has made it smaller.

        The three arrays must stay as they are until the last solve.
        """
        with gil:
            raise NotImplementedError

    cdef int apply_inverse(
        self, const double* rhs, double* out, const double* weight
    ) except -1 nogil:
        """The solution on the wanted rows, and zero on the others.

        An iterative solve ends once `weight` times the residual is below one; NULL asks little.
        """
        with gil:
            raise NotImplementedError

    def solve_once(self, Matrix M not None, Deadline deadline not None, shift, included, rhs):
        """Factorize M + diag(shift), whose shift has each pivot's sign, and solve to ten digits."""
        cdef int n = M.rows
        floor, out = np.where(included, shift / 2, 0.5), zeros(n, cnp.NPY_FLOAT64)
        weight = np.full(n, 1e10 / np.abs(rhs).max())
        self.compute(M, deadline, doubles(shift, n), flags(included, n), doubles(floor, n))
        self.apply_inverse(doubles(rhs, n), doubles(out, n), doubles(weight, n))
        return out
