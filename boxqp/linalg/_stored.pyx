"""The factors L D L' in a static structure, and solves with them, whatever computed them.

L has a unit diagonal. A row that is left out is stored as a row of the identity.
"""

cimport numpy as cnp
from libc.stdint cimport int64_t, uint8_t

from boxqp.linalg._arrays cimport allocate, doubles, zeros
from boxqp.linalg._blocks cimport solve_lower, solve_lower_transposed
from boxqp.linalg._factor cimport Factor
from boxqp.linalg._structure cimport Structure
from boxqp.linalg._thin cimport backward_thin, forward_thin

cnp.import_array()

cdef enum:
    THIN = 16  # supernodes up to this width are substituted without BLAS


cdef class StoredFactor(Factor):
    def __cinit__(self, Structure structure not None):
        cdef int64_t n = structure.n
        self.structure, self.owned = structure, []
        self.flops, self.entries = structure.flops, structure.entries
        self.L = <double*>allocate(self.owned, structure.entries, cnp.NPY_FLOAT64)
        self.pivot = <double*>allocate(self.owned, 3 * n + structure.tallest, cnp.NPY_FLOAT64)
        self.inverse, self.x, self.packed = self.pivot + n, self.pivot + 2 * n, self.pivot + 3 * n
        self.included = <uint8_t*>allocate(self.owned, n, cnp.NPY_UINT8)

    cdef void substitute(self, double* x) noexcept nogil:
        """Solve in place, in the factor's own order."""
        cdef int node, i, j, height, width, n = self.structure.n
        cdef int64_t p
        cdef const int64_t* start = self.structure.row_start
        cdef const int* first = self.structure.first
        cdef const int* rows = self.structure.rows
        cdef const double* L = self.L
        cdef double* packed = self.packed
        cdef double known
        if self.structure.is_simplicial:
            for j in range(n):
                known = x[j]
                for p in range(start[j] + 1, start[j + 1]):
                    x[rows[p]] -= L[p] * known
            for j in range(n - 1, -1, -1):
                known = x[j] * self.inverse[j]
                for p in range(start[j] + 1, start[j + 1]):
                    known -= L[p] * x[rows[p]]
                x[j] = known
            return
        for node in range(self.structure.supernodes):
            height, width = start[node + 1] - start[node], first[node + 1] - first[node]
            L, rows = self.L + self.structure.value_start[node], self.structure.rows + start[node]
            if width <= THIN:
                forward_thin(height, width, L, rows, x)
                continue
            for i in range(height):
                packed[i] = x[rows[i]]
            solve_lower(height, width, L, height, packed)
            for i in range(height):
                x[rows[i]] = packed[i]
        for j in range(n):
            x[j] *= self.inverse[j]
        for node in range(self.structure.supernodes - 1, -1, -1):
            height, width = start[node + 1] - start[node], first[node + 1] - first[node]
            L, rows = self.L + self.structure.value_start[node], self.structure.rows + start[node]
            if width <= THIN:
                backward_thin(height, width, L, rows, x)
                continue
            for i in range(height):
                packed[i] = x[rows[i]]
            solve_lower_transposed(height, width, L, height, packed)
            for i in range(width):
                x[rows[i]] = packed[i]

    cdef void solve_into(self, const double* rhs, double* out) noexcept nogil:
        """Write the solution to the rows of `out` that the structure covers."""
        cdef int j
        cdef const int* order = self.structure.order
        cdef double* x = self.x
        for j in range(self.structure.n):
            x[j] = rhs[order[j]] if self.included[j] else 0
        self.substitute(x)
        for j in range(self.structure.n):
            out[order[j]], x[j] = x[j], 0

    cdef int apply_inverse(
        self, const double* rhs, double* out, const double* weight
    ) except -1 nogil:
        self.solve_into(rhs, out)
        return 0

    def solve(self, rhs):
        """The solution on the included rows, and zero on the others."""
        result = zeros(self.structure.size, cnp.NPY_FLOAT64)
        cdef const double* source = doubles(rhs, self.structure.size)
        cdef double* out = doubles(result, 0)
        with nogil:
            self.solve_into(source, out)
        return result
