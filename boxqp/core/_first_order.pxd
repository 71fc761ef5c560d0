from libc.stdint cimport int8_t

from boxqp._qp cimport QP


cdef class FirstOrder:
    cdef readonly double objective, primal, dual, complementarity, worst
    cdef readonly double dual_objective
    cdef readonly object active_rows, active_bounds, violation
    cdef readonly object products  # it begins with Ax and |A||x|
    cdef double* outside
    cdef object point
    cdef bint exact
    cdef object examined  # the conditions at the last `tol` asked for
    cdef double tol

    cpdef bint meets(self, double tol) except -1
    cdef void measure(
        self, QP qp, const double* x, const double* y, const double* z, double* work,
        int8_t* row_side, int8_t* bound_side,
    ) noexcept nogil
