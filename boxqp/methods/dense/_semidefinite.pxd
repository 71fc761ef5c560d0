from boxqp._qp cimport QP
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._matrix cimport Matrix
from boxqp.methods.dense._dual cimport Dual


cdef class Proximal:
    cdef Matrix metric
    cdef object weights
    cdef long long steps

    cdef int run(self, Dual dual, QP qp, start, long long limit, Deadline deadline) except -1
    cdef QP around(self, QP qp, centre)
    cdef bint has_settled(self, QP qp, centre, x) except -1


cdef tuple equalities_of(QP qp)
cdef Matrix stiffened(QP qp, list equalities)
