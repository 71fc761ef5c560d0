"""A short way through the engine for small strictly convex problems.

Presolve and the choice of a method take longer than solving these. So the dual loop
is tried on the problem as it stands. Whatever does not end as `optimal` goes the usual way.
"""

from boxqp._qp cimport QP
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._matrix cimport Matrix
from boxqp.methods.dense._kernel cimport SOLVED, Kernel

from boxqp.core.candidate import Candidate, Claim
from boxqp.linalg._deadline import OutOfTime
from boxqp.methods.dense._dual import Dual
from boxqp.verify._convex import ConvexVerifier

cdef object SOLUTION = Claim.SOLVED
cdef int MOST_VARIABLES = 100
cdef Py_ssize_t MOST_ENTRIES = 30_000  # of A, were it dense


cdef class SmallConvex:
    cdef object tol, time_limit, verifier
    cdef Kernel dual
    cdef Matrix factorized
    cdef bint permitted, definite

    def __cinit__(self, settings):
        self.tol, self.time_limit = settings.tol, settings.time_limit
        self.permitted = (
            settings.method in ("auto", "dense")
            and settings.max_iter is None
            and settings.callback is None
            and not settings.verbose
        )

    def solve(self, QP qp not None, start, monitor):
        """An optimal candidate with its verdict, or None."""
        if not self.permitted or qp.rho is not None or qp.cones is not None:
            return None
        if qp.n > MOST_VARIABLES or <Py_ssize_t>qp.m * qp.n > MOST_ENTRIES or qp.crossed():
            return None
        if self.dual is None:
            self.dual, self.verifier = Dual(qp.n, qp.m, self.tol), ConvexVerifier(self.tol)
        cdef Deadline deadline = monitor.deadline
        cdef int factorizations = qp.P is not self.factorized
        try:
            if factorizations:
                self.factorized = None
                self.definite, self.factorized = self.dual.factorize(qp.P, deadline), qp.P
            if not self.definite:
                return None
            if self.time_limit is not None:
                deadline.poll()
            self.dual.begin_from(qp, start, deadline)
            if self.dual.run(100 + 10 * qp.n) != SOLVED:
                return None
        except OutOfTime:
            return None
        x, y, z = self.dual.point()
        verdict = self.verifier.judge(qp, x, y, z)
        if verdict is None:
            return None
        monitor.iterations += self.dual.steps
        monitor.factorizations += factorizations
        return Candidate(x, y, z, SOLUTION, None, "", "dense"), verdict
