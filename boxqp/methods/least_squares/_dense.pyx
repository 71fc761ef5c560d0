"""LAPACK's Cholesky factor of a principal submatrix, which is gathered so that it costs less."""

cimport numpy as cnp
from libc.stdint cimport int64_t, uint8_t
from scipy.linalg.cython_blas cimport dgemm, dsyrk, dtrsm, dtrsv
from scipy.linalg.cython_lapack cimport dpotrf

from boxqp.linalg._arrays cimport doubles, empty, flags, ints, zeros
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._matrix cimport Matrix

cnp.import_array()

cdef int PANEL = 256  # the deadline is polled between panels


cdef class DenseFactor:
    cdef int size, order
    cdef object storage, indices
    cdef double* L
    cdef int* member

    def factorize(self, Matrix G not None, Deadline deadline not None, shift, included):
        """Factorize G + diag(shift) on the included rows, and say whether it is definite."""
        cdef const double* added = doubles(shift, G.rows)
        cdef const uint8_t* wanted = flags(included, G.rows)
        cdef int i, j, n = 0, failed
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
            failed = cholesky(self.L, n, deadline)
        return not failed

    def solve(self, rhs):
        """The solution on the included rows, and zero on the others."""
        result = zeros(self.size, cnp.NPY_FLOAT64)
        cdef const double* source = doubles(rhs, self.size)
        cdef double* out = doubles(result, 0)
        cdef int n = self.order, j, unit = 1
        cdef double* x = self.L + <int64_t>n * n
        if n == 0:
            return result
        with nogil:
            for j in range(n):
                x[j] = source[self.member[j]]
            dtrsv("L", "N", "N", &n, self.L, &n, x, &unit)
            dtrsv("L", "T", "N", &n, self.L, &n, x, &unit)
            for j in range(n):
                out[self.member[j]] = x[j]
        return result


cdef int cholesky(double* L, int n, Deadline deadline) except -1 nogil:
    cdef int done = 0, width, below, failed = 0
    cdef double one = 1, minus = -1
    cdef double* block
    while done < n and not failed:
        width, block = min(PANEL, n - done), L + <int64_t>done * n + done
        below = n - done - width
        if done:
            deadline.poll()
            dsyrk("L", "N", &width, &done, &minus, L + done, &n, &one, block, &n)
            dgemm("N", "T", &below, &width, &done, &minus, L + done + width, &n, L + done, &n,
                  &one, block + width, &n)
        dpotrf("L", &width, block, &n, &failed)
        if below and not failed:
            dtrsm("R", "L", "T", "N", &below, &width, &one, block, &n, block + width, &n)
        done += width
    return failed != 0
