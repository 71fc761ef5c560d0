"""L D L' without pivoting, in a static structure: for definite and quasi-definite matrices.

The short columns near the leaves of the tree are left to `_thin`, and the others to `_supernodal`.
"""

cimport numpy as cnp
from libc.math cimport fabs
from libc.stdint cimport int64_t, uint8_t

from boxqp.linalg._arrays cimport allocate, doubles, flags, zeros
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._factor cimport Pivots
from boxqp.linalg._matrix cimport Matrix
from boxqp.linalg._stored cimport StoredFactor
from boxqp.linalg._structure cimport Column, Structure, column_of
from boxqp.linalg._substitution cimport Substitution
from boxqp.linalg._supernodal cimport Supernodal
from boxqp.linalg._thin cimport eliminate_thin

cnp.import_array()

cdef double CANCELLED = 4e-15  # a pivot this far below its diagonal entry has no digit left
cdef double SHARED_ENTRIES = 2e6  # a smaller factor's solve is over too soon to repay threads


cdef class StaticFactor(StoredFactor):
    """Factorizes any matrix with the structure's pattern.

    Attributes:
        failed: The column at which the last factorization broke down, or -1.
    """

    def __cinit__(self, Structure structure not None):
        if not structure.is_dense and structure.entry_place == NULL:
            raise ValueError("the structure is one for a frontal method")
        self.least, self.failed = <double*>allocate(self.owned, structure.n, cnp.NPY_FLOAT64), -1
        if structure.thin < structure.n:
            self.blocks = Supernodal(structure)
            self.blocks.L, self.blocks.included = self.L, self.included
            if self.blocks.schedule.tasks and structure.entries >= SHARED_ENTRIES:
                self.shared = Substitution(self, self.blocks)

    cdef void forward(self) noexcept nogil:
        if self.shared is None:
            StoredFactor.forward(self)
        else:
            self.shared.forward()

    cdef void backward(self, double* out) noexcept nogil:
        if self.shared is None:
            StoredFactor.backward(self, out)
        else:
            self.shared.backward(out)

    def factorize(self, Matrix M not None, Deadline deadline not None, shift=None, included=None,
                  least=None):
        """Factorize M + diag(shift) on the included rows, and say whether that succeeded.

        Without `least`, it stops at the first pivot that is not positive. With it, the matrix is
        quasi-definite and each pivot should be at least that entry, in its sign and magnitude;
        one that rounding has made smaller is replaced.
        """
        cdef Structure s = self.structure
        if M.rows != s.size or M.stored != s.matrix_entries or M.is_dense != s.is_dense:
            raise ValueError("the matrix does not have the pattern that was analysed")
        cdef const double* added = NULL if shift is None else doubles(shift, s.size)
        cdef const uint8_t* wanted = NULL if included is None else flags(included, s.size)
        cdef const double* floor = NULL if least is None else doubles(least, s.size)
        with nogil:
            self.compute(M, deadline, added, wanted, floor)
        return self.failed < 0

    cdef int compute(
        self, Matrix M, Deadline deadline, const double* added, const uint8_t* wanted,
        const double* floor,
    ) except -1 nogil:
        """As `factorize`, for a caller that has checked the pattern. Any pointer may be NULL."""
        cdef Pivots pivots = Pivots(self.pivot, self.inverse, self.least, floor != NULL, -1, 0)
        cdef bint whole = self.read_diagonal(M.value, added, wanted, floor)
        if self.structure.thin:
            eliminate_thin(
                self.structure, M.value, NULL if whole else self.included, self.L, &pivots, deadline
            )
        if self.blocks is not None and pivots.failed < 0:
            self.blocks.factorize(M.value, &pivots, deadline)
        self.failed, self.replaced = pivots.failed, pivots.replaced
        return 0

    cdef bint read_diagonal(
        self, const double* values, const double* added, const uint8_t* wanted, const double* floor
    ) noexcept nogil:
        """Returns whether every row is included."""
        cdef const int* order = self.structure.order
        cdef const int* sources = self.structure.diagonal_source
        cdef double* pivot = self.pivot
        cdef double* least = self.least
        cdef uint8_t* included = self.included
        cdef int64_t step = self.structure.size + 1
        cdef int i, j
        cdef double diagonal
        cdef bint whole = True, is_in
        for j in range(self.structure.n):
            i = order[j]
            if sources == NULL:
                diagonal = values[i * step]
            else:
                diagonal = values[sources[j]] if sources[j] >= 0 else 0
            is_in = wanted == NULL or wanted[i] != 0
            included[j] = is_in
            whole &= is_in
            diagonal = diagonal + added[i] if added != NULL else diagonal
            pivot[j] = diagonal = diagonal if is_in else 1
            least[j] = floor[i] if floor != NULL else CANCELLED * fabs(diagonal)
        return whole

    def breakdown_direction(self):
        """After a failure at column k, the d with L'd = e_k. Its curvature is that pivot."""
        cdef Structure s = self.structure
        if self.failed < 0:
            raise ValueError("the factorization did not break down")
        result = zeros(s.size, cnp.NPY_FLOAT64)
        cdef double* d = doubles(result, 0)
        cdef int j, i
        cdef Column column
        d[s.order[self.failed]] = 1
        for j in range(self.failed - 1, -1, -1):
            column = column_of(s, j)
            for i in range(column.length if self.included[j] else 0):
                if column.rows[i] > self.failed:
                    break
                d[s.order[j]] -= self.L[column.values + i] * d[s.order[column.rows[i]]]
        return result
