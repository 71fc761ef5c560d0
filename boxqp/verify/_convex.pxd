from boxqp._qp cimport QP
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._matrix cimport Matrix


cdef class ConvexVerifier:
    cdef double tol
    cdef Matrix semidefinite  # the last P found to be so

    cdef bint factorize(self, Matrix P, double* L, double* work, Deadline deadline) except -1
    cpdef judge(self, QP qp, x, y, z)
