"""The dense Cholesky factor of a principal submatrix, which is gathered so that it costs less."""

cimport numpy as cnp
from libc.stdint cimport int64_t, uint8_t

from boxqp.linalg._arrays cimport doubles, empty, flags, ints, zeros
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._definite cimport invert_diagonal, solve_lower, solve_lower_transposed
from boxqp.linalg._dense_cholesky cimport cholesky_by_panels
from boxqp.linalg._matrix cimport Matrix

cnp.import_array()


cdef class DenseFactor:
    cdef int size, order
    cdef object storage, indices
    cdef double* L
    cdef int* member

    def factorize(self, Matrix G not None, Deadline deadline not None, shift, included):
        """Factorize G + diag(shift) on the included rows, and say whether it is definite."""
        cdef const double* added = doubles(shift, G.rows)
        cdef const uint8_t* wanted = flags(included, G.rows)
        cdef int i, j, n = 0
        cdef bint definite
        self.indices = empty(G.rows, cnp.NPY_INT32)
        self.member = ints(self.indices, 0)
        for j in range(G.rows):
            self.member[n] = j
            n += wanted[j]
        if self.storage is None or cnp.PyArray_SIZE(self.storage) < <int64_t>n * (n + 1):
            self.storage = empty(<int64_t>n * (n + 1), cnp.NPY_FLOAT64)
        self.size, self.order, self.L = G.rows, n, doubles(self.storage, 0)
        cdef const double* source
        cdef double* column
        with nogil:
            for j in range(n):
                source, column = G.value + <int64_t>self.member[j] * G.rows, self.L + <int64_t>j * n
                for i in range(j, n):
                    column[i] = source[self.member[i]]
                column[j] += added[self.member[j]]
            definite = cholesky_by_panels(self.L, n, deadline)
            invert_diagonal(self.L, n)
        return definite

    def solve(self, rhs):
        """The solution on the included rows, and zero on the others."""
        result = zeros(self.size, cnp.NPY_FLOAT64)
        cdef const double* source = doubles(rhs, self.size)
        cdef double* out = doubles(result, 0)
        cdef int n = self.order, j
        cdef double* x = self.L + <int64_t>n * n
        if n == 0:
            return result
        with nogil:
            for j in range(n):
                x[j] = source[self.member[j]]
            solve_lower(self.L, n, x)
            solve_lower_transposed(self.L, n, x)
            for j in range(n):
                out[self.member[j]] = x[j]
        return result
