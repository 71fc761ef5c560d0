"""Sparse rows with their limits, which cuts join and leave."""

cimport cython
cimport numpy as cnp
from libc.stdint cimport uint8_t
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy, memmove

from boxqp.linalg._arrays cimport allocate, doubles, empty, ints
from boxqp.linalg._matrix cimport Matrix, sparse_matrix

cnp.import_array()


def compressed(Matrix matrix not None):
    """The same matrix by sorted columns, with no zero stored."""
    cdef int i, j, count = 0
    cdef Py_ssize_t k, nonzeros = 0
    for k in range(matrix.stored):
        nonzeros += matrix.value[k] != 0
    if not matrix.is_dense and nonzeros == matrix.stored:
        return matrix
    indptr, indices = empty(matrix.columns + 1, cnp.NPY_INT32), empty(nonzeros, cnp.NPY_INT32)
    data = empty(nonzeros, cnp.NPY_FLOAT64)
    cdef int* start = ints(indptr, 0)
    cdef int* row = ints(indices, 0)
    cdef double* value = doubles(data, 0)
    start[0] = 0
    for j in range(matrix.columns):
        if matrix.is_dense:
            for i in range(matrix.rows):
                k = <Py_ssize_t>i * matrix.columns + j
                if matrix.value[k] != 0:
                    row[count], value[count] = i, matrix.value[k]
                    count += 1
        else:
            for k in range(matrix.start[j], matrix.start[j + 1]):
                if matrix.value[k] != 0:
                    row[count], value[count] = matrix.row[k], matrix.value[k]
                    count += 1
        start[j + 1] = count
    return sparse_matrix(matrix.rows, matrix.columns, indptr, indices, data)


@cython.final
cdef class Rows:
    """The rows of a `compressed` matrix, with room for `spare` more."""

    def __cinit__(self, Matrix A not None, lower, upper, int spare=0):
        cdef int i, j, k, place
        if A.is_dense:
            raise TypeError("rows are made from a compressed matrix")
        self.n, self.count, self.room, self.arrays = A.columns, A.rows, A.rows + spare, []
        self.start = <int*>allocate(self.arrays, self.room + 1, cnp.NPY_INT32)
        self.lower = <double*>allocate(self.arrays, self.room, cnp.NPY_FLOAT64)
        self.upper = <double*>allocate(self.arrays, self.room, cnp.NPY_FLOAT64)
        memcpy(self.lower, doubles(lower, A.rows), A.rows * sizeof(double))
        memcpy(self.upper, doubles(upper, A.rows), A.rows * sizeof(double))
        self.reserve(A.stored + 1)
        for k in range(A.stored):
            self.start[A.row[k] + 2] += 1
        for i in range(A.rows):
            self.start[i + 2] += self.start[i + 1]
        for j in range(A.columns):
            for k in range(A.start[j], A.start[j + 1]):
                place = self.start[A.row[k] + 1]
                self.index[place], self.value[place] = j, A.value[k]
                self.start[A.row[k] + 1] += 1

    def __dealloc__(self):
        free(self.index)
        free(self.value)

    cdef int reserve(self, Py_ssize_t entries) except -1 nogil:
        if entries <= self.entry_room:
            return 0
        entries = max(entries, 2 * self.entry_room)
        cdef int* index = <int*>realloc(self.index, entries * sizeof(int))
        if index != NULL:
            self.index = index
        cdef double* value = <double*>realloc(self.value, entries * sizeof(double))
        if value != NULL:
            self.value = value
        if index == NULL or value == NULL:
            raise MemoryError
        self.entry_room = entries
        return 0

    cdef int append(
        self, int length, const int* index, const double* value, double lower, double upper
    ) except -1 nogil:
        cdef int i = self.count, first = self.start[i]
        if i == self.room:
            raise OverflowError("no room was left for another row")
        self.reserve(<Py_ssize_t>first + length)
        memcpy(self.index + first, index, length * sizeof(int))
        memcpy(self.value + first, value, length * sizeof(double))
        self.start[i + 1], self.lower[i], self.upper[i] = first + length, lower, upper
        self.count += 1
        return 0

    cdef void remove(self, const uint8_t* unwanted) noexcept nogil:
        cdef int i, first, length, kept = 0, end = 0
        for i in range(self.count):
            first, end = end, self.start[i + 1]
            if unwanted[i]:
                continue
            length = end - first
            memmove(self.index + self.start[kept], self.index + first, length * sizeof(int))
            memmove(self.value + self.start[kept], self.value + first, length * sizeof(double))
            self.lower[kept], self.upper[kept] = self.lower[i], self.upper[i]
            self.start[kept + 1] = self.start[kept] + length
            kept += 1
        self.count = kept

    cdef double activity(self, int i, const double* x) noexcept nogil:
        cdef int k
        cdef double total = 0
        for k in range(self.start[i], self.start[i + 1]):
            total += self.value[k] * x[self.index[k]]
        return total

    def stated(self):
        """Copies of the matrix and of the lower and upper limits."""
        cdef int i, j, k, place, m = self.count, stored = self.start[m]
        indptr, indices = empty(self.n + 2, cnp.NPY_INT32), empty(stored, cnp.NPY_INT32)
        data = empty(stored, cnp.NPY_FLOAT64)
        lower, upper = empty(m, cnp.NPY_FLOAT64), empty(m, cnp.NPY_FLOAT64)
        memcpy(doubles(lower, m), self.lower, m * sizeof(double))
        memcpy(doubles(upper, m), self.upper, m * sizeof(double))
        indptr.fill(0)
        cdef int* start = ints(indptr, 0)
        cdef int* row = ints(indices, 0)
        cdef double* value = doubles(data, 0)
        for k in range(stored):
            start[self.index[k] + 2] += 1
        for j in range(self.n):
            start[j + 2] += start[j + 1]
        for i in range(m):
            for k in range(self.start[i], self.start[i + 1]):
                place = start[self.index[k] + 1]
                row[place], value[place] = i, self.value[k]
                start[self.index[k] + 1] += 1
        return sparse_matrix(m, self.n, indptr[:self.n + 1], indices, data), lower, upper
