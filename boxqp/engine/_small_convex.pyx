"""A short way through the engine for small convex problems with one solution.

Presolve and the choice of a method take longer than solving these. So the dual loop
is tried on the problem as it stands. Whatever does not end as `optimal` goes the usual way.

A singular P that is definite on the equalities' null space gets the metric P + w E'E. That adds a
constant to the objective where Ex is fixed, and the loop's refinement corrects their multipliers.
"""

cimport numpy as cnp
from libc.math cimport INFINITY

from boxqp._qp cimport QP
from boxqp.core._counters cimport Counters
from boxqp.linalg._arrays cimport doubles
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._loops cimport add_scaled, inner
from boxqp.linalg._matrix cimport Matrix, dense_matrix
from boxqp.methods.dense._dual cimport Dual
from boxqp.methods.dense._kernel cimport RUNNING, SOLVED
from boxqp.verify._convex cimport ConvexVerifier

from boxqp.core.candidate import Candidate, Claim, Halt
from boxqp.core.start import Start
from boxqp.linalg._deadline import OutOfTime
from boxqp.methods.dense.running import merit

cnp.import_array()

# A named tuple's own constructor is written in Python, and costs more than a step.
cdef object NEW_TUPLE = tuple.__new__
cdef tuple OTHER_FIELDS = Candidate(None, None, None, Claim.SOLVED, method="dense")[3:]
cdef object LIMIT = Halt.ITERATION_LIMIT
cdef int MOST_VARIABLES = 100
cdef Py_ssize_t MOST_ENTRIES = 30_000  # of A, were it dense


cdef class SmallConvex:
    cdef object tol, time_limit, max_iter
    cdef ConvexVerifier verifier
    cdef Dual dual
    cdef Matrix factorized
    cdef object equalities  # those in the metric, with their A; None if it is P alone
    cdef bint permitted, takes_soft_rows, stiffens, definite
    cdef object halted  # the start that goes on from where `max_iter` ended the last solve

    def __cinit__(self, settings, bint reformulate):
        self.stiffens = not reformulate  # a host's sum of squares has a more accurate method
        self.tol, self.time_limit = settings.tol, settings.time_limit
        self.max_iter, self.takes_soft_rows = settings.max_iter, settings.method == "auto"
        self.permitted = (
            (self.takes_soft_rows or settings.method == "dense")
            and settings.callback is None
            and not settings.verbose
        )

    def solve(self, QP qp not None, start, Counters monitor not None):
        """An optimal candidate with its verdict, or the point at `max_iter`, or None."""
        if not self.permitted or qp.cones is not None or (
            qp.rho is not None and not self.takes_soft_rows
        ):
            return None
        if qp.n > MOST_VARIABLES or <Py_ssize_t>qp.m * qp.n > MOST_ENTRIES or qp.crossed():
            return None
        if self.dual is None:
            self.dual = Dual.__new__(Dual, qp.n, qp.m, self.tol)
            self.verifier = ConvexVerifier.__new__(ConvexVerifier, self.tol)
        cdef Deadline deadline = monitor.deadline
        cdef int factorizations = qp.P is not self.factorized or (
            self.equalities is not None and self.equalities != equalities_of(qp)
        )
        cdef long long most = 100 + 10 * qp.n + (0 if qp.rho is None else 3 * qp.m)
        cdef bint limited = False
        if self.max_iter is not None:
            left = monitor.allowance(0) - monitor._steps.iterations
            limited, most = left <= most, min(left, most)
        if self.halted is not None:
            start, self.halted = start if start.y is None else self.halted, None
        try:
            if factorizations:
                self.factorize(qp, deadline)
            if not self.definite:
                return None
            if self.time_limit is not None:
                deadline.poll()
            self.dual.begin_from(qp, start, deadline)
            outcome = self.dual.run(most)
        except OutOfTime:
            return None
        if outcome == SOLVED:
            x, y, z = point = self.dual.point()
            if (verdict := self.verifier.judge(qp, x, y, z)) is None:
                return None
            judged = NEW_TUPLE(Candidate, point + OTHER_FIELDS), verdict
        elif outcome == RUNNING and limited:
            judged = self.halt(qp, start)
        else:
            return None
        monitor._steps.iterations += self.dual.steps
        monitor._ledger.factorizations += factorizations
        return judged

    cdef tuple halt(self, QP qp, start):
        """The loop's iterates are not feasible, so the start may be the better point."""
        x, y, z = self.dual.point()
        held = self.dual.working_set()
        self.halted = Start(x, y, z, held[qp.n :], held[: qp.n])
        last, given = Candidate(x, y, z, LIMIT, method="dense"), Candidate.bare(qp, start.x, LIMIT)
        reached, origin = self.verifier.halted(qp, last), self.verifier.halted(qp, given)
        if merit(origin.figures, self.tol) < merit(reached.figures, self.tol):
            return given._replace(method="dense"), origin
        return last, reached

    cdef int factorize(self, QP qp, Deadline deadline) except -1:
        self.factorized = self.equalities = None
        self.definite = self.dual.factorize(qp.P, deadline, self.verifier)
        if not self.definite and self.stiffens and qp.P.stored:
            self.equalities = equalities_of(qp)
            if self.equalities[1]:
                self.definite = self.dual.factorize(stiffened(qp, self.equalities[1]), deadline)
        self.factorized = qp.P
        return 0


cdef tuple equalities_of(QP qp):
    cdef int i
    return qp.A, [
        i for i in range(qp.m) if qp.row_lower[i] == qp.row_upper[i] and (
            qp.weight == NULL or qp.weight[i] == INFINITY
        )
    ]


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
