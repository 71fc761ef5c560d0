"""One immutable matrix type for all kernels: dense by rows, or compressed by sorted columns.

Building a SciPy sparse matrix takes longer than solving a small QP, so it is done on request.
A symmetric matrix stores both triangles.
"""

cimport numpy as cnp
from libc.math cimport fabs
from libc.string cimport memcmp, memset
from scipy.linalg.cython_blas cimport dgemv

from boxqp.linalg._arrays cimport doubles, empty, frozen, ints, zeros
from boxqp.linalg._columns cimport sparse_inner
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._pacing cimport pace
from boxqp.linalg._products cimport sized_projections, subtract_combination, subtract_projections

import numpy as np
import scipy.sparse as sp

cnp.import_array()

cdef Py_ssize_t CACHED = 100_000  # entries; BLAS may share a larger product among its threads


cdef Matrix dense_matrix(object array):
    cdef Matrix self = Matrix.__new__(Matrix)
    self.value = doubles(array, 0)
    if cnp.PyArray_NDIM(array) != 2:
        raise TypeError("a dense matrix needs a two-dimensional array")
    self.rows, self.columns = cnp.PyArray_DIM(array, 0), cnp.PyArray_DIM(array, 1)
    self.is_dense, self.stored, self.data = True, cnp.PyArray_SIZE(array), frozen(array)
    return self


cdef Matrix sparse_matrix(int rows, int columns, object indptr, object indices, object data):
    cdef Matrix self = Matrix.__new__(Matrix)
    self.rows, self.columns = rows, columns
    self.start = ints(indptr, columns + 1)
    self.stored = self.start[columns]
    self.row, self.value = ints(indices, self.stored), doubles(data, self.stored)
    self.indptr, self.indices, self.data = frozen(indptr), frozen(indices), frozen(data)
    return self


def zero_matrix(int rows, int columns):
    indptr, indices = zeros(columns + 1, cnp.NPY_INT32), empty(0, cnp.NPY_INT32)
    return sparse_matrix(rows, columns, indptr, indices, empty(0, cnp.NPY_FLOAT64))


def _unpickle(rows, columns, indptr, indices, data):
    if indptr is None:
        return dense_matrix(data)
    return sparse_matrix(rows, columns, indptr, indices, data)


cdef inline void negate(double* x, int size) noexcept nogil:
    cdef int i
    for i in range(size):
        x[i] = 0.0 - x[i]


cdef class Matrix:
    @staticmethod
    def of(matrix):
        """A copy of an array or sparse matrix that boxqp made itself: nothing is checked."""
        if not sp.issparse(matrix):
            return dense_matrix(np.array(matrix, dtype=np.float64, order="C"))
        matrix = matrix.tocsc(copy=True)
        matrix.sum_duplicates()
        if matrix.nnz > np.iinfo(np.int32).max:
            raise MemoryError(f"a matrix of {matrix.nnz} entries is past the limit of 2^31 - 1")
        return sparse_matrix(
            matrix.shape[0],
            matrix.shape[1],
            matrix.indptr.astype(np.int32, copy=False),
            matrix.indices.astype(np.int32, copy=False),
            matrix.data.astype(np.float64, copy=False),
        )

    def __reduce__(self):
        return _unpickle, (self.rows, self.columns, self.indptr, self.indices, self.data)

    def with_values(self, data):
        """A matrix of this pattern that takes ownership of the new values."""
        return _unpickle(self.rows, self.columns, self.indptr, self.indices, data)

    def findings_with(self, Matrix P not None):
        """A dictionary for what is dear to find from these rows and P. It lasts while P stays."""
        cdef tuple kept = self._findings
        if kept is None or kept[0] is not P:
            self._findings = kept = P, {}
        return kept[1]

    def same_pattern(self, Matrix other not None):
        if (self.rows, self.columns, self.is_dense, self.stored) != (
            other.rows, other.columns, other.is_dense, other.stored
        ):
            return False
        return self.is_dense or (
            memcmp(self.start, other.start, (self.columns + 1) * sizeof(int)) == 0
            and memcmp(self.row, other.row, self.stored * sizeof(int)) == 0
        )

    def compressed(self, Deadline deadline=None):
        """The matrix in sparse form. That of a dense one has none of its zeros."""
        if not self.is_dense:
            return self
        cdef Py_ssize_t i, j, first, count = 0, n = self.columns
        indptr = zeros(n + 2, cnp.NPY_INT32)
        cdef int* start = ints(indptr, 0)
        for i in range(self.rows):
            pace(deadline, i)
            for j in range(n):
                start[j + 2] += self.value[i * n + j] != 0
        for j in range(n):
            count += start[j + 2]
            start[j + 2] = <int>count
        if count >= 2**31:
            raise MemoryError(f"a matrix of {count} entries is past the limit of 2^31 - 1")
        indices, data = empty(count, cnp.NPY_INT32), empty(count, cnp.NPY_FLOAT64)
        cdef int* row = ints(indices, 0)
        cdef double* value = doubles(data, 0)
        for first in range(0, n, 16):  # a few columns at a time, so that all stay in the cache
            pace(deadline, first + 15)
            for i in range(self.rows):
                for j in range(first, min(first + 16, n)):
                    if self.value[i * n + j] != 0:
                        row[start[j + 1]], value[start[j + 1]] = i, self.value[i * n + j]
                        start[j + 1] += 1
        return sparse_matrix(self.rows, n, indptr[: n + 1], indices, data)

    def to_sparse(self):
        """The matrix as a SciPy CSC array, which is shared and must not be changed."""
        if self._sparse is None and self.is_dense:
            self._sparse = self.compressed().to_sparse()
        elif self._sparse is None:
            parts = (self.data, self.indices, self.indptr)
            self._sparse = sp.csc_array(parts, shape=(self.rows, self.columns))
            self._sparse.has_canonical_format = True
        return self._sparse

    def to_dense(self):
        """The matrix as an array in C order, which may be shared and read-only."""
        if self.is_dense:
            return self.data
        cdef Py_ssize_t j, k
        array = np.zeros((self.rows, self.columns))
        cdef double* out = doubles(array, 0)
        for j in range(self.columns):
            for k in range(self.start[j], self.start[j + 1]):
                out[<Py_ssize_t>self.row[k] * self.columns + j] = self.value[k]
        return array

    def diagonal(self):
        result = empty(min(self.rows, self.columns), cnp.NPY_FLOAT64)
        self.copy_diagonal(doubles(result, 0))
        return result

    def dot(self, x):
        result = empty(self.rows, cnp.NPY_FLOAT64)
        cdef double* source = doubles(x, self.columns)
        cdef double* out = doubles(result, 0)
        with nogil:
            self.multiply(source, out)
        return result

    def transposed_dot(self, y):
        result = empty(self.columns, cnp.NPY_FLOAT64)
        cdef double* source = doubles(y, self.rows)
        cdef double* out = doubles(result, 0)
        with nogil:
            self.multiply_transposed(source, out)
        return result

    def dot_with_size(self, x):
        """M x and |M| |x|, the scale against which the first is rounded."""
        result, size = empty(self.rows, cnp.NPY_FLOAT64), empty(self.rows, cnp.NPY_FLOAT64)
        self.multiply_with_size(doubles(x, self.columns), doubles(result, 0), doubles(size, 0))
        return result, size

    cdef void copy_diagonal(self, double* out) noexcept nogil:
        cdef Py_ssize_t j, k
        for j in range(min(self.rows, self.columns)):
            if self.is_dense:
                out[j] = self.value[j * self.columns + j]
                continue
            out[j] = 0
            for k in range(self.start[j], self.start[j + 1]):
                if self.row[k] >= j:
                    out[j] = self.value[k] if self.row[k] == j else 0
                    break

    cdef void multiply(self, const double* x, double* out) noexcept nogil:
        cdef int j, k, unit = 1
        cdef double one = 1, zero = 0, factor
        if self.is_dense and self.stored > CACHED:
            dgemv("T", &self.columns, &self.rows, &one, self.value, &self.columns,
                  <double*>x, &unit, &zero, out, &unit)
            return
        memset(out, 0, self.rows * sizeof(double))
        if self.is_dense:
            subtract_projections(self.columns, self.rows, self.value, self.columns, x, out)
            negate(out, self.rows)
            return
        for j in range(self.columns if self.stored else 0):
            factor = x[j]
            if factor != 0:
                for k in range(self.start[j], self.start[j + 1]):
                    out[self.row[k]] += self.value[k] * factor

    cdef void multiply_transposed(self, const double* y, double* out) noexcept nogil:
        cdef int j, unit = 1
        cdef double one = 1, zero = 0
        if not self.stored or (self.is_dense and self.stored <= CACHED):
            memset(out, 0, self.columns * sizeof(double))
            if self.stored:
                subtract_combination(self.columns, self.rows, self.value, self.columns, y, 1, out)
                negate(out, self.columns)
        elif self.is_dense:
            dgemv("N", &self.columns, &self.rows, &one, self.value, &self.columns,
                  <double*>y, &unit, &zero, out, &unit)
        else:
            # Not `widened`: fused products would show rounding that the simplex steps made cancel.
            for j in range(self.columns):
                out[j] = sparse_inner(self, j, y)

    cdef void multiply_with_size(self, const double* x, double* out, double* size) noexcept nogil:
        cdef Py_ssize_t j, k
        cdef double term, factor
        if self.is_dense:
            sized_projections(self.columns, self.rows, self.value, x, out, size)
            return
        memset(out, 0, self.rows * sizeof(double))
        memset(size, 0, self.rows * sizeof(double))
        for j in range(self.columns):
            factor = x[j]
            for k in range(self.start[j], self.start[j + 1]):
                term = self.value[k] * factor
                out[self.row[k]] += term
                size[self.row[k]] += fabs(term)
