from boxqp._qp cimport QP


cdef class SecantBound:
    cdef QP qp
    cdef list arrays
    cdef int terms
    cdef double margin
    cdef const int* place
    cdef const double* bend
    cdef double* lower
    cdef double* upper
    cdef double* reduced
    cdef double* size
    cdef double* point
    cdef double* weights

    cdef double bound(
        self, const double* x, const double* y, const double* low, const double* high
    ) noexcept nogil
    cdef bint is_empty(self, const double* y, const double* low, const double* high) noexcept nogil
    cdef bint narrow(self, double room, double* low, double* high) noexcept nogil
    cdef double least(
        self, const double* y, const double* low, const double* high, double total, double terms
    ) noexcept nogil
