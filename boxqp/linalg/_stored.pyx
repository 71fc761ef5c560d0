"""The factors L D L' in a static structure, and solves with them, whatever computed them.

L has a unit diagonal. A row that is left out is stored as a row of the identity.
"""

cimport numpy as cnp
from libc.stdint cimport int64_t, uint8_t

from boxqp.linalg._arrays cimport allocate, doubles, zeros
from boxqp.linalg._factor cimport Factor
from boxqp.linalg._products cimport LANES, solve_trapezoid, solve_trapezoid_transposed
from boxqp.linalg._structure cimport Structure
from boxqp.linalg._thin cimport backward_thin, forward_thin

cnp.import_array()


cdef class StoredFactor(Factor):
    def __cinit__(self, Structure structure not None):
        cdef int64_t n = structure.n
        self.structure, self.owned = structure, []
        self.flops, self.entries = structure.flops, structure.entries
        self.L = structure.slots + <double*>allocate(
            self.owned, structure.slots + structure.entries, cnp.NPY_FLOAT64
        )
        self.pivot = <double*>allocate(
            self.owned, 4 * n + structure.tallest + LANES, cnp.NPY_FLOAT64
        )
        self.inverse, self.x = self.pivot + n, self.pivot + 2 * n
        self.solution, self.packed = self.pivot + 3 * n, self.pivot + 4 * n
        self.included = <uint8_t*>allocate(self.owned, n, cnp.NPY_UINT8)

    cdef void solve_into(self, const double* rhs, double* out) noexcept nogil:
        """Write the solution to the rows of `out` that the structure covers."""
        cdef const int* order = self.structure.order
        cdef const uint8_t* included = self.included
        cdef double* x = self.solution
        cdef int j
        for j in range(self.structure.n):
            x[j] = rhs[order[j]] if included[j] else 0
        forward_thin(self.structure, self.L, x)
        self.forward()
        self.backward(out)
        backward_thin(self.structure, self.L, self.inverse, x, out)

    cdef void forward(self) noexcept nogil:
        cdef const int64_t* start = self.structure.row_start
        cdef const int* first = self.structure.first
        cdef const int* rows
        cdef double* x = self.solution
        cdef double* packed = self.packed
        cdef int node, i, height
        for node in range(self.structure.thin, self.structure.supernodes):
            height, rows = start[node + 1] - start[node], self.structure.rows + start[node]
            for i in range(height):
                packed[i] = x[rows[i]]
            solve_trapezoid(
                height, first[node + 1] - first[node], self.L + self.structure.value_start[node],
                packed,
            )
            for i in range(height):
                x[rows[i]] = packed[i]

    cdef void backward(self, double* out) noexcept nogil:
        cdef const int64_t* start = self.structure.row_start
        cdef const int* first = self.structure.first
        cdef const int* order = self.structure.order
        cdef const int* rows
        cdef double* x = self.solution
        cdef double* packed = self.packed
        cdef int node, i, height, width, own
        for node in range(self.structure.supernodes - 1, self.structure.thin - 1, -1):
            height, rows = start[node + 1] - start[node], self.structure.rows + start[node]
            own, width = first[node], first[node + 1] - first[node]
            for i in range(width):
                packed[i] = x[own + i] * self.inverse[own + i]
            for i in range(width, height):
                packed[i] = x[rows[i]]
            solve_trapezoid_transposed(
                height, width, self.L + self.structure.value_start[node], packed
            )
            for i in range(width):
                x[own + i] = out[order[own + i]] = packed[i]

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
