from boxqp.linalg._matrix cimport Matrix

cdef enum:
    EMPTY = -1
    GENERAL = -2


cdef class Layout:
    cdef Matrix whole, A
    cdef int n, m
    cdef object removed, integers, reals
    cdef int* kept_columns
    cdef int* kept_rows
    cdef int* variable  # each row's only kept variable, or EMPTY or GENERAL
    cdef double* coefficient  # of that variable

    cdef void classify_rows(self) noexcept
    cdef Matrix kept_matrix(self)
    cdef Matrix kept_hessian(self, Matrix P)
