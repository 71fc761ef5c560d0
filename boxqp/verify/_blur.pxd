from boxqp._qp cimport QP


cpdef bint hides_violation(QP qp, x, double tol, products=*) except -1
