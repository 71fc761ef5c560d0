from boxqp.linalg._matrix cimport Matrix


cdef class QP:
    cdef readonly int n, m
    cdef readonly Matrix P, A
    cdef readonly object q, l, u, lb, ub, rho, integer, cones
    cdef readonly double r
    cdef readonly bint maximize
    cdef const double* cost
    cdef const double* row_lower
    cdef const double* row_upper
    cdef const double* lower
    cdef const double* upper
    cdef const double* weight  # rho, or NULL
