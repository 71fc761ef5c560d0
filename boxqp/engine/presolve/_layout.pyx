"""Which rows and columns the presolve keeps. It depends on A and on no limit."""

cimport numpy as cnp
from libc.math cimport fabs

from boxqp.linalg._arrays cimport doubles, empty, flags, ints
from boxqp.linalg._matrix cimport Matrix, dense_matrix, sparse_matrix

cnp.import_array()

cdef double TINY = 1e-100  # dividing a limit by less than this might overflow


cdef class Layout:
    """The rows of `whole` that have two entries or more outside the `removed` columns."""

    def __cinit__(self, Matrix whole not None, removed):
        cdef int i, j
        self.whole, self.removed = whole, removed
        self.integers = empty(2 * <Py_ssize_t>whole.rows + whole.columns, cnp.NPY_INT32)
        self.reals = empty(whole.rows, cnp.NPY_FLOAT64)
        self.kept_columns = ints(self.integers, 0)
        self.kept_rows = self.kept_columns + whole.columns
        self.variable, self.coefficient = self.kept_rows + whole.rows, doubles(self.reals, 0)
        cdef const unsigned char* gone = NULL if removed is None else flags(removed, whole.columns)
        for j in range(whole.columns):
            if gone == NULL or not gone[j]:
                self.kept_columns[self.n] = j
                self.n += 1
        self.classify_rows()
        for i in range(whole.rows):
            if self.variable[i] >= 0 and fabs(self.coefficient[i]) < TINY:
                self.variable[i] = GENERAL
            if self.variable[i] == GENERAL:
                self.kept_rows[self.m] = i
                self.m += 1

    cdef void classify_rows(self) noexcept:
        cdef Matrix A = self.whole
        cdef int i, j, k, c
        cdef const double* entries
        for i in range(A.rows):
            self.variable[i] = EMPTY
        if A.is_dense:
            for i in range(A.rows):
                entries = A.value + <Py_ssize_t>i * A.columns
                for c in range(self.n):
                    j = self.kept_columns[c]
                    if entries[j] != 0:
                        if self.variable[i] != EMPTY:
                            self.variable[i] = GENERAL
                            break
                        self.variable[i], self.coefficient[i] = j, entries[j]
            return
        for c in range(self.n):
            j = self.kept_columns[c]
            for k in range(A.start[j], A.start[j + 1]):
                if A.value[k] != 0:
                    i = A.row[k]
                    self.variable[i] = j if self.variable[i] == EMPTY else GENERAL
                    self.coefficient[i] = A.value[k]

    cdef Matrix kept_matrix(self):
        if self.A is None:
            self.A = submatrix(self.whole, self.kept_rows, self.m, self.kept_columns, self.n)
        return self.A

    cdef Matrix kept_hessian(self, Matrix P):
        return submatrix(P, self.kept_columns, self.n, self.kept_columns, self.n)


cdef Matrix submatrix(Matrix M, const int* rows, int m, const int* columns, int n):
    if m == M.rows and n == M.columns:
        return M
    if not M.is_dense:
        return sparse_submatrix(M, rows, m, columns, n)
    cdef cnp.npy_intp[2] shape = [m, n]
    array = cnp.PyArray_EMPTY(2, shape, cnp.NPY_FLOAT64, 0)
    cdef double* out = doubles(array, 0)
    cdef const double* entries
    cdef int i, j
    for i in range(m):
        entries = M.value + <Py_ssize_t>rows[i] * M.columns
        for j in range(n):
            out[j] = entries[columns[j]]
        out += n
    return dense_matrix(array)


cdef Matrix sparse_submatrix(Matrix M, const int* rows, int m, const int* columns, int n):
    positions, indptr = empty(M.rows, cnp.NPY_INT32), empty(n + 1, cnp.NPY_INT32)
    cdef int* position = ints(positions, 0)
    cdef int* start = ints(indptr, 0)
    cdef int i, j, k, count = 0
    for i in range(M.rows):
        position[i] = -1
    for i in range(m):
        position[rows[i]] = i
    for j in range(n):
        for k in range(M.start[columns[j]], M.start[columns[j] + 1]):
            count += position[M.row[k]] >= 0
    indices, data = empty(count, cnp.NPY_INT32), empty(count, cnp.NPY_FLOAT64)
    cdef int* row = ints(indices, 0)
    cdef double* value = doubles(data, 0)
    start[0] = count = 0
    for j in range(n):
        for k in range(M.start[columns[j]], M.start[columns[j] + 1]):
            if position[M.row[k]] >= 0:
                row[count], value[count] = position[M.row[k]], M.value[k]
                count += 1
        start[j + 1] = count
    return sparse_matrix(m, n, indptr, indices, data)
