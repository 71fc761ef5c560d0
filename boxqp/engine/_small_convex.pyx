"""A short way through the engine for small convex problems with one solution.

Presolve and the choice of a method take longer than solving these. So the dual loop
is tried on the problem as it stands. Whatever does not end as `optimal` goes the usual way.

A singular P that is definite on the equalities' null space gets the metric P + w E'E. That adds a
constant to the objective where Ex is fixed, and the loop's refinement corrects their multipliers.
"""

cimport numpy as cnp

from boxqp._qp cimport QP
from boxqp.core._counters cimport Counters
from boxqp.linalg._arrays cimport doubles
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._loops cimport add_scaled, inner
from boxqp.linalg._matrix cimport Matrix, dense_matrix
from boxqp.methods.dense._kernel cimport SOLVED, Kernel

from boxqp.core.candidate import Candidate, Claim
from boxqp.linalg._deadline import OutOfTime
from boxqp.methods.dense._dual import Dual
from boxqp.verify._convex import ConvexVerifier

cnp.import_array()

# A named tuple's own constructor is written in Python, and costs more than a step.
cdef object NEW_TUPLE = tuple.__new__
cdef tuple OTHER_FIELDS = Candidate(None, None, None, Claim.SOLVED, method="dense")[3:]
cdef int MOST_VARIABLES = 100
cdef Py_ssize_t MOST_ENTRIES = 30_000  # of A, were it dense


cdef class SmallConvex:
    cdef object tol, time_limit, verifier
    cdef Kernel dual
    cdef Matrix factorized
    cdef object equalities  # those in the metric, with their A; None if it is P alone
    cdef bint permitted, definite

    def __cinit__(self, settings):
        self.tol, self.time_limit = settings.tol, settings.time_limit
        self.permitted = (
            settings.method in ("auto", "dense")
            and settings.max_iter is None
            and settings.callback is None
            and not settings.verbose
        )

    def solve(self, QP qp not None, start, Counters monitor not None):
        """An optimal candidate with its verdict, or None."""
        if not self.permitted or qp.rho is not None or qp.cones is not None:
            return None
        if qp.n > MOST_VARIABLES or <Py_ssize_t>qp.m * qp.n > MOST_ENTRIES or qp.crossed():
            return None
        if self.dual is None:
            self.dual, self.verifier = Dual(qp.n, qp.m, self.tol), ConvexVerifier(self.tol)
        cdef Deadline deadline = monitor.deadline
        cdef int factorizations = qp.P is not self.factorized or (
            self.equalities is not None and self.equalities != equalities_of(qp)
        )
        try:
            if factorizations:
                self.factorize(qp, deadline)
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
        monitor._steps.iterations += self.dual.steps
        monitor._ledger.factorizations += factorizations
        return NEW_TUPLE(Candidate, (x, y, z) + OTHER_FIELDS), verdict

    cdef int factorize(self, QP qp, Deadline deadline) except -1:
        self.factorized = self.equalities = None
        self.definite = self.dual.factorize(qp.P, deadline)
        if not self.definite and qp.P.stored:
            self.equalities = equalities_of(qp)
            if self.equalities[1]:
                self.definite = self.dual.factorize(stiffened(qp, self.equalities[1]), deadline)
        self.factorized = qp.P
        return 0


cdef tuple equalities_of(QP qp):
    cdef int i
    return qp.A, [i for i in range(qp.m) if qp.row_lower[i] == qp.row_upper[i]]


cdef Matrix stiffened(QP qp, list equalities):
    """P + w E'E, with each row as stiff as P's largest diagonal entry."""
    cdef Py_ssize_t n = qp.n, i, j
    metric, rows = cnp.PyArray_Copy(qp.P.to_dense()), qp.A.to_dense()
    cdef double* M = doubles(metric, n * n)
    cdef const double* row
    cdef double stiffness = 0, square
    for j in range(n):
        stiffness = max(stiffness, M[j * n + j])
    for i in equalities:
        row = doubles(rows, 0) + i * n
        square = inner(n, row, row)
        for j in range(n):
            if row[j] != 0:
                add_scaled(stiffness / square * row[j], row, M + j * n, n)
    return dense_matrix(metric)
