"""A short way through the engine for small convex problems.

Presolve and the choice of a method take longer than solving these. So the dual loop
is tried on the problem as it stands. Whatever does not end as `optimal` goes the usual way.
"""

from libc.math cimport INFINITY

from boxqp._qp cimport QP
from boxqp.core._counters cimport Counters
from boxqp.linalg._deadline cimport Deadline
from boxqp.linalg._matrix cimport Matrix
from boxqp.methods.dense._dual cimport Dual
from boxqp.methods.dense._kernel cimport RUNNING, SOLVED, STALLED
from boxqp.methods.dense._semidefinite cimport Proximal, equalities_of, stiffened
from boxqp.verify._convex cimport ConvexVerifier

from boxqp.core.candidate import Candidate, Claim, Halt
from boxqp.core.start import Start
from boxqp.linalg._deadline import OutOfTime
from boxqp.methods.dense.running import merit
from boxqp.verify._blur import hides_slope

# A named tuple's own constructor is written in Python, and costs more than a step.
cdef object NEW_TUPLE = tuple.__new__
cdef tuple OTHER_FIELDS = Candidate(None, None, None, Claim.SOLVED, method="dense")[3:]
cdef object LIMIT = Halt.ITERATION_LIMIT
cdef int MOST_VARIABLES = 100
cdef Py_ssize_t MOST_ENTRIES = 30_000  # of A, were it dense
# Flat directions take many steps, so with more variables, sparse matrices suit other methods.
cdef int TINY = 40
cdef double FULL = 0.3
cdef int MOST_FAILURES = 3  # in a row, after which proximal rounds are no longer tried


cdef class SmallConvex:
    cdef object settings, tol, max_iter
    cdef ConvexVerifier verifier
    cdef Dual dual
    cdef Matrix factorized
    cdef object equalities  # those in the metric, with their A; None if it is P alone
    cdef Proximal proximal  # None unless the metric is its own
    cdef int failures
    cdef bint permitted, takes_soft_rows, stiffens, definite
    cdef object halted  # the start that goes on from where `max_iter` ended the last solve

    def __cinit__(self, settings, bint reformulate):
        self.stiffens = not reformulate  # a host's sum of squares has a more accurate method
        self.settings, self.tol = settings, settings.tol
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
            if deadline.ends < INFINITY:  # a limit, or Ctrl-C on the command line
                deadline.poll()
            if self.proximal is None:
                judged = self.solve_definite(qp, start, most, limited, deadline)
            else:
                judged = self.solve_by_rounds(qp, start, most, deadline)
        except OutOfTime:
            return None
        if judged is not None:
            monitor._steps.iterations += (
                self.dual.steps if self.proximal is None else self.proximal.steps
            )
            monitor._ledger.factorizations += factorizations
        return judged

    cdef tuple solve_definite(self, QP qp, start, long long most, bint limited, Deadline deadline):
        self.dual.begin_from(qp, start, deadline)
        cdef int outcome = self.dual.run(most)
        # The loop cannot tell an error from the noise in a gradient that a singular P makes zero.
        if outcome == SOLVED or (outcome == STALLED and self.equalities is not None):
            return self.judged(qp)
        return self.halt(qp, start) if outcome == RUNNING and limited else None

    cdef tuple solve_by_rounds(self, QP qp, start, long long most, Deadline deadline):
        if self.failures >= MOST_FAILURES:
            return None
        self.failures += 1
        if self.proximal.run(self.dual, qp, start, most, deadline) != SOLVED:
            return None
        if (judged := self.judged(qp)) is None or hides_slope(qp, judged[0].x):
            return None
        self.failures = 0
        return judged

    cdef tuple judged(self, QP qp):
        x, y, z = point = self.dual.point()
        if (verdict := self.verifier.judge(qp, x, y, z)) is None:
            return None
        return NEW_TUPLE(Candidate, point + OTHER_FIELDS), verdict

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
        self.factorized = self.equalities = self.proximal = None
        self.definite = self.dual.factorize(qp.P, deadline, self.verifier)
        if not self.definite and self.stiffens and qp.P.stored:
            self.equalities = equalities_of(qp)
            if self.equalities[1]:
                self.definite = self.dual.factorize(stiffened(qp, self.equalities[1]), deadline)
            if not self.definite and self.suits_rounds(qp):
                self.proximal = Proximal(qp)
                metric = self.proximal.metric
                self.definite = metric is not None and self.dual.factorize(metric, deadline)
        self.factorized = qp.P
        return 0

    cdef bint suits_rounds(self, QP qp) except -1:
        """Their answer may lie inside a flat face, which `vertex=True` rules out."""
        vertex = self.settings.vertex
        if self.settings.method != "auto" or (vertex and vertex != "auto"):
            return False
        return qp.n <= TINY or qp.P.stored + qp.A.stored >= FULL * qp.n * (qp.n + qp.m)
