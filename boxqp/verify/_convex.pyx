"""The verifier's tests for `optimal`, compiled for small problems whose P is semidefinite."""

from boxqp._qp cimport QP
from boxqp.core._first_order cimport FirstOrder
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._definite cimport factorize_definite
from boxqp.linalg._matrix cimport Matrix
from boxqp.verify._blur cimport hides_violation

from boxqp.linalg._screening import screen
from boxqp.result import Status
from boxqp.verify.verdict import Verdict

cdef object OPTIMAL = Status.OPTIMAL
cdef object NEW_TUPLE = tuple.__new__  # far quicker than a named tuple's own constructor
cdef tuple DEFAULTS = Verdict(OPTIMAL, None)[5:]


cdef class ConvexVerifier:
    def __cinit__(self, double tol):
        self.tol = tol

    cdef bint factorize(self, Matrix P, double* L, double* work, Deadline deadline) except -1:
        """Prove P definite by a factor that a method may then use, so that one serves both."""
        cdef bint definite
        with nogil:
            definite = factorize_definite(P, L, work, deadline)
        self.semidefinite = P if definite else None
        return definite

    cpdef judge(self, QP qp, x, y, z):
        """The verdict `optimal`, or None if these tests cannot grant it."""
        cdef FirstOrder figures = FirstOrder.__new__(FirstOrder, qp, x, y, z)
        if not figures.meets(self.tol) or hides_violation(qp, x, self.tol, figures.products):
            return None
        if qp.P is not self.semidefinite:
            if screen(qp.P, None)[0] is not True:
                return None
            self.semidefinite = qp.P
        return NEW_TUPLE(Verdict, (OPTIMAL, figures, None, None, figures.dual_objective) + DEFAULTS)

    def halted(self, QP qp not None, candidate):
        return Verdict(candidate.claim.value, FirstOrder(qp, candidate.x, candidate.y, candidate.z))
