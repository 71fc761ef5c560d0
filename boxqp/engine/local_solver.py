"""One local solve, and the only route from a method to a status."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from boxqp._qp import QP
from boxqp.core.monitor import Monitor
from boxqp.core.start import Start
from boxqp.engine._small_convex import SmallConvex
from boxqp.engine.hand_over import HandOver
from boxqp.engine.large_points import is_too_large, reconsider
from boxqp.engine.presolve._reduction import Presolver
from boxqp.engine.presolve.presolved import Presolved
from boxqp.engine.selection import is_linear
from boxqp.linalg.memory import reuse_freed_pages
from boxqp.result import Status
from boxqp.settings import Settings
from boxqp.verify.verifier import Judged, Verifier

if TYPE_CHECKING:
    from boxqp.engine.conic_solver import ConicSolver

MEDIUM = 2000  # variables and rows, from which fresh memory is a good part of a solve


class LocalSolver:
    """Holds the methods and the verifier, and with them all that a re-solve can reuse.

    It takes no notice of `qp.integer` and `settings.search`, which belong to the searches.

    Args:
        reformulate: Whether to look for the forms that a modelling language has hidden.
    """

    def __init__(self, settings: Settings, reformulate: bool = False) -> None:
        self._settings, self._reformulate = settings, reformulate
        self._small_convex = SmallConvex(settings, reformulate)

    # The other parts are made on demand: that takes longer than a small convex solve.
    @cached_property
    def verifier(self) -> Verifier:
        return Verifier(self._settings)

    @cached_property
    def _presolver(self) -> Presolver:
        return Presolver(self._settings.tol)

    @cached_property
    def _hand_over(self) -> HandOver:
        return HandOver(self._settings, self.verifier, self._reformulate)

    @cached_property
    def _conic(self) -> "ConicSolver":
        from boxqp.engine.conic_solver import ConicSolver  # loaded on demand

        return ConicSolver(self._settings, LocalSolver(self._settings, reformulate=True).solve)

    def presolve(self, qp: QP) -> Presolved:
        return Presolved(qp, None if not qp.m or qp.crossed() else self._presolver.reduce(qp))

    def check(self, qp: QP) -> None:
        """Raise if the settings cannot be applied to the problem."""
        if qp.cones is not None:
            self._conic.check(qp)
        elif (problem := self.presolve(qp)).refutation(None) is None:
            self._hand_over.selection.check(problem.pose())

    def solve(self, qp: QP, start: Start, monitor: Monitor) -> Judged:
        """A candidate of `qp`, and the verifier's verdict on exactly that candidate."""
        if qp.cones is not None:
            return self._conic.solve(qp, start, monitor)
        if (judged := self._small_convex.solve(qp, start, monitor)) is not None:
            return judged
        if qp.n + qp.m > MEDIUM:
            reuse_freed_pages()
        started = monitor.deadline.elapsed()
        judged = self._hand_over.solve(self.presolve(qp), start, monitor)
        if is_too_large(qp, judged, self._settings.tol):
            judged = reconsider(qp, judged, self.verifier, monitor, self._settings.tol)
        if self._settings.vertex and self._may_be_simpler(qp, judged):
            from boxqp.engine.simplify import simplify  # loaded on demand

            seconds = monitor.deadline.elapsed() - started
            return simplify(qp, judged, self._settings, self.verifier, monitor, seconds)
        return judged

    def _may_be_simpler(self, qp: QP, judged: Judged) -> bool:
        candidate, verdict = judged
        if (proof := verdict.certificate) is None:
            if verdict.status is not Status.OPTIMAL:
                return False
            if is_linear(qp):
                return candidate.method != "simplex"
            return self._settings.vertex != "auto"
        if proof.ray is not None:
            return int(np.count_nonzero(proof.ray)) > 1
        return proof.y is not None and int(np.count_nonzero(proof.y)) > 1
