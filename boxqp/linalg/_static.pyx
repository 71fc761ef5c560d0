"""L D L' without pivoting, in a static structure: for definite and quasi-definite matrices.

Very sparse factors are computed row by row. Others are left to `_supernodal`.
"""

cimport numpy as cnp
from libc.math cimport fabs
from libc.stdint cimport int64_t, uint8_t

from boxqp.linalg._arrays cimport allocate, doubles, flags, zeros
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._factor cimport Pivots, accept
from boxqp.linalg._matrix cimport Matrix
from boxqp.linalg._stored cimport StoredFactor
from boxqp.linalg._structure cimport Column, Structure, column_of
from boxqp.linalg._supernodal cimport Supernodal

cnp.import_array()

cdef double CANCELLED = 4e-15  # a pivot this far below its diagonal entry has no digit left


cdef class StaticFactor(StoredFactor):
    """Factorizes any matrix with the structure's pattern.

    Attributes:
        failed: The column at which the last factorization broke down, or -1.
    """

    def __cinit__(self, Structure structure not None):
        cdef int64_t n = structure.n
        self.least, self.failed = <double*>allocate(self.owned, n, cnp.NPY_FLOAT64), -1
        if structure.is_simplicial:
            self.index_rows()
        else:
            self.blocks = Supernodal(structure)
            self.blocks.L, self.blocks.included = self.L, self.included

    cdef int index_rows(self) except -1:
        """List each row's columns in `links`, from `places[row]` on."""
        cdef Structure s = self.structure
        cdef int j
        cdef int64_t p
        self.places = <int64_t*>allocate(self.owned, 2 * <int64_t>s.n + 2, cnp.NPY_INT64)
        self.links = <int*>allocate(self.owned, s.entries - s.n, cnp.NPY_INT32)
        cdef int64_t* cursor = self.places + s.n + 1
        for j in range(s.n):
            for p in range(s.row_start[j] + 1, s.row_start[j + 1]):
                self.places[s.rows[p] + 1] += 1
        for j in range(s.n):
            self.places[j + 1] += self.places[j]
            cursor[j] = self.places[j]
        for j in range(s.n):
            for p in range(s.row_start[j] + 1, s.row_start[j + 1]):
                self.links[cursor[s.rows[p]]] = j
                cursor[s.rows[p]] += 1
        return 0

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
        cdef int j, i, source
        cdef double diagonal
        cdef Pivots pivots = Pivots(self.pivot, self.inverse, self.least, floor != NULL, -1, 0)
        for j in range(self.structure.n):
            i = self.structure.order[j]
            if self.structure.is_dense:
                diagonal = M.value[<int64_t>i * self.structure.size + i]
            else:
                source = self.structure.diagonal_source[j]
                diagonal = M.value[source] if source >= 0 else 0
            self.included[j] = wanted == NULL or wanted[i]
            diagonal = diagonal + added[i] if added != NULL else diagonal
            self.pivot[j] = diagonal if self.included[j] else 1
            self.least[j] = floor[i] if floor != NULL else CANCELLED * fabs(self.pivot[j])
        if self.structure.is_simplicial:
            self.factorize_by_rows(M.value, &pivots, deadline)
        else:
            self.blocks.factorize(M.value, &pivots, deadline)
        self.failed, self.replaced = pivots.failed, pivots.replaced
        return 0

    cdef int factorize_by_rows(
        self, const double* values, Pivots* pivots, Deadline deadline
    ) except -1 nogil:
        cdef int n = self.structure.n, i, j, k
        cdef int64_t p, t, end
        cdef const int* rows = self.structure.rows
        cdef const int64_t* start = self.structure.row_start
        cdef const int* entry_start = self.structure.entry_start
        cdef const int* entry_row = self.structure.entry_row
        cdef const int* entry_source = self.structure.entry_source
        cdef int64_t* filled = self.places + n + 1
        cdef double* L = self.L
        cdef double* x = self.x
        cdef double pivot, known
        for k in range(n):
            if k & 4095 == 4095:
                deadline.poll()
            filled[k] = start[k] + 1
            if self.included[k]:
                for i in range(entry_start[k], entry_start[k + 1]):
                    x[entry_row[i]] = values[entry_source[i]] * self.included[entry_row[i]]
            pivot = self.pivot[k]
            for t in range(self.places[k], self.places[k + 1]):
                j = self.links[t]
                known, end = x[j], filled[j]
                x[j], filled[j] = 0, end + 1
                if known != 0:
                    for p in range(start[j] + 1, end):
                        x[rows[p]] -= L[p] * known
                L[end] = known * self.inverse[j]
                pivot -= known * L[end]
            if not accept(pivots, k, pivot):
                break
        return 0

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
