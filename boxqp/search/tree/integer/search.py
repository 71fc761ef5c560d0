"""Prove the optimum of a problem with integer variables, and have the verifier judge the answer."""

from contextlib import suppress
from math import inf

import numpy as np

from boxqp._qp import QP
from boxqp.core.candidate import Candidate, Claim, Halt
from boxqp.core.monitor import Monitor
from boxqp.core.start import Start
from boxqp.engine.local_solver import LocalSolver
from boxqp.linalg._deadline import OutOfTime
from boxqp.linalg.types import Floats
from boxqp.result import Status
from boxqp.search.tree.integer.fixed import FixedIntegers, Unbounded
from boxqp.search.tree.integer.model import without_objective
from boxqp.search.tree.integer.proof import Proof, with_grace
from boxqp.search.tree.integer.residuals import without_residuals
from boxqp.search.tree.tree import Tree
from boxqp.settings import Settings
from boxqp.verify.integers import TYPED, Search, judge_integer
from boxqp.verify.verdict import Judged


def prove_integer(qp: QP, start: Start, settings: Settings, monitor: Monitor) -> Judged:
    if qp.rho is not None:
        raise ValueError("rho cannot stand beside integer variables: state the penalties as slacks")
    qp = qp.replace(lb=_snapped(qp, qp.lb), ub=_snapped(qp, qp.ub))
    if qp.crossed():
        return LocalSolver(settings).solve(qp, start, monitor)
    return _Answer(qp, settings, monitor).find(start)


def _snapped(qp: QP, bounds: Floats) -> Floats:
    """An integer's bound such as 0.3 / 0.1 stands for the whole number beside it."""
    assert qp.integer is not None
    whole = np.rint(bounds)
    return np.where(qp.integer & np.isclose(bounds, whole, rtol=0, atol=TYPED), whole, bounds)


class _Answer:
    """Runs the proof on the reduced problem, and states what it finds in the user's terms."""

    def __init__(self, qp: QP, settings: Settings, monitor: Monitor) -> None:
        self._qp, self._tol, self._monitor = qp, settings.tol, monitor
        self._reduction = without_residuals(qp)
        self._offset = self._reduction.qp.r - qp.r
        self._proof = Proof(self._reduction.qp, settings, monitor, self._report)
        is_same = self._reduction.qp is qp
        self._fixed = self._proof.fixed if is_same else FixedIntegers(qp, settings)

    def find(self, start: Start) -> Judged:
        qp, proof, reduction = self._qp, self._proof, self._reduction
        local = None
        try:
            halt = proof.run(None if start.x is None else reduction.reduce(start.x))
        except Unbounded as found:
            x, ray = reduction.restore(found.args[0]), reduction.restore_ray(found.args[1])
            candidate = Candidate.bare(qp, x, Claim.UNBOUNDED, ray)
        else:
            if proof.incumbent.x is None:
                candidate = self._without_point(halt)
            else:
                candidate, local = self._solve_again(reduction.restore(proof.incumbent.x))
                candidate = candidate._replace(claim=halt or Claim.SOLVED, note="")
        unlimited = tuple(np.flatnonzero(reduction.kept)[list(proof.unlimited)].tolist())
        search = Search(proof.bound + self._offset, self._proves, local, unlimited)
        candidate = candidate._replace(method=proof.method)
        return candidate, judge_integer(qp, candidate, search, self._tol)

    def _allowed(self, x: Floats, objective: float) -> float:
        return self._proof.allowed(self._reduction.reduce(x), objective - self._offset)

    def _proves(self, x: Floats, objective: float, bound: float) -> bool:
        x, offset = self._reduction.reduce(x), self._offset
        return self._proof.allowed.proves(x, objective - offset, bound - offset)

    def _report(self, tree: Tree) -> None:
        monitor, best, offset = self._monitor, tree.incumbent, self._offset
        x = None if best.x is None else self._reduction.restore(best.x)
        bound = max(tree.bound, self._proof.bound) + offset
        monitor.report_search(x, best.objective + offset, bound, monitor.iterations, tree.method)

    def _solve_again(self, x: Floats) -> tuple[Candidate, Status | None]:
        """With the integers fixed, for the multipliers. The point may not become worse by it."""
        qp, incumbent = self._qp, self._proof.incumbent
        with suppress(OutOfTime):
            if (solved := self._fixed.solve(x, with_grace(self._monitor.deadline))) is not None:
                point, bound = solved[0].x, self._proof.bound
                objective = float(point @ (qp.P.dot(point) / 2 + qp.q))
                floor = (bound if bound >= incumbent.cutoff else incumbent.objective) + self._offset
                if objective <= floor or objective - floor <= self._allowed(point, objective):
                    return solved
        return Candidate.bare(qp, x, Claim.SOLVED), None

    def _without_point(self, halt: Halt | None) -> Candidate:
        qp, x = self._qp, self._fixed.rounded(np.zeros(self._qp.n))
        if self._proof.bound < inf:
            return Candidate.bare(qp, x, halt or Halt.NUMERICAL_ERROR)
        multipliers = None
        with suppress(OutOfTime):  # where the root was refuted, the rows may need no integers
            if self._monitor.iterations <= 1:
                plain, deadline = without_objective(qp), self._monitor.deadline
                certificate = self._fixed.solve_continuous(plain, None, deadline)[1].certificate
                multipliers = None if certificate is None else certificate.y
        return Candidate.bare(qp, x, Claim.INFEASIBLE, multipliers)
