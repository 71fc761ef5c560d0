"""A short way through the front door for small strictly convex problems.

Presolve, monitoring and the choice of a method take longer than solving these. So the dual loop
is tried on the problem as it stands. Whatever does not end as `optimal` goes the usual way.
"""

from boxqp._qp cimport QP
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._matrix cimport Matrix
from boxqp.methods.dense._kernel cimport SOLVED, Kernel

from boxqp.linalg._deadline import OutOfTime
from boxqp.methods.dense._dual import Dual
from boxqp.result import MESSAGES, Result
from boxqp.verify._convex import ConvexVerifier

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
            and settings.search == "local"
            and settings.max_iter is None
            and settings.callback is None
            and not settings.verbose
        )

    def solve(self, QP qp not None, start):
        """An optimal result, or None."""
        if not self.permitted or qp.rho is not None:
            return None
        if qp.n > MOST_VARIABLES or <Py_ssize_t>qp.m * qp.n > MOST_ENTRIES or qp.crossed():
            return None
        if self.dual is None:
            self.dual, self.verifier = Dual(qp.n, qp.m, self.tol), ConvexVerifier(self.tol)
        cdef Deadline deadline = Deadline(self.time_limit)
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
        status, figures = self.verifier.judge(qp, x, y, z)
        if status is None:
            return None
        return Result(
            x, y, z, qp.as_stated(figures.objective), status, MESSAGES[status], "dense",
            self.dual.steps, factorizations, deadline.elapsed(),
            figures.primal, figures.dual, figures.complementarity,
            figures.active_rows, figures.active_bounds, None, {},
        )
