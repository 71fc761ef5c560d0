cdef class Matrix:
    cdef readonly int rows, columns
    cdef readonly bint is_dense
    cdef readonly Py_ssize_t stored
    cdef readonly object data, indices, indptr
    cdef double* value
    cdef int* row
    cdef int* start
    cdef object _sparse
    cdef tuple _findings

    cdef void multiply(self, const double* x, double* out) noexcept nogil
    cdef void multiply_transposed(self, const double* y, double* out) noexcept nogil
    cdef void multiply_with_size(self, const double* x, double* out, double* size) noexcept nogil
    cdef void copy_diagonal(self, double* out) noexcept nogil


cdef Matrix dense_matrix(object array)
cdef Matrix sparse_matrix(int rows, int columns, object indptr, object indices, object data)
