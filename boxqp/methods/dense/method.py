"""The dense method: the dual loop where P is positive definite, and the primal one elsewhere."""

from boxqp._qp import QP
from boxqp.core._first_order import FirstOrder
from boxqp.core.candidate import Candidate, Claim
from boxqp.core.monitor import HALTS, Monitor, halt_of
from boxqp.core.start import Start
from boxqp.linalg._matrix import Matrix
from boxqp.methods.dense._dual import Dual
from boxqp.methods.dense._kernel import Outcome
from boxqp.methods.dense.general import GeneralSolver
from boxqp.methods.dense.running import merit, run
from boxqp.settings import Settings
from boxqp.verify.certificates import prove_infeasible


class DenseMethod:
    __slots__ = ("_definite", "_dual", "_factorized", "_general", "_tol")

    def __init__(self, settings: Settings) -> None:
        self._tol = settings.tol
        self._dual: Dual | None = None
        self._general: GeneralSolver | None = None
        self._factorized: Matrix | None = None
        self._definite = False

    def solve(self, qp: QP, start: Start, monitor: Monitor) -> Candidate:
        allowance = monitor.allowance(1000 + 50 * (qp.n + qp.m))
        candidate = self._solve_definite(qp, start, monitor, allowance)
        if candidate is not None:
            return candidate
        if self._general is None:
            self._general = GeneralSolver(qp.n, qp.m, self._tol)
        return self._general.solve(qp, start, monitor, allowance)

    def _solve_definite(
        self, qp: QP, start: Start, monitor: Monitor, allowance: int
    ) -> Candidate | None:
        """None if P is not positive definite, or too nearly singular for an accurate answer."""
        if self._dual is None:
            self._dual = Dual(qp.n, qp.m, self._tol)
        dual, begun = self._dual, False
        try:
            if qp.P is not self._factorized:
                self._factorized = None
                self._definite = dual.factorize(qp.P, monitor.deadline)
                self._factorized = qp.P
                monitor.factorizations += self._definite
            if not self._definite:
                return None
            dual.begin_from(qp, start, monitor.deadline)
            begun = True
            outcome = run(dual, monitor, allowance, dual.point)
        except HALTS as halt:
            ends = [Candidate.bare(qp, start.x, halt_of(halt))]
            if begun:
                ends.append(Candidate(*dual.point(), halt_of(halt)))
            return min(ends, key=lambda end: merit(FirstOrder(qp, *end[:3]), self._tol))
        if outcome == Outcome.SOLVED:
            return Candidate(*dual.point(), Claim.SOLVED)
        if outcome == Outcome.INFEASIBLE and prove_infeasible(qp, proof := dual.contradiction()):
            return Candidate.bare(qp, dual.point()[0], Claim.INFEASIBLE, proof)
        return None
