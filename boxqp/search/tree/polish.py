"""Local solves from the points that a search proposes, and the best answer that they have given."""

from dataclasses import replace
from typing import Any

from boxqp._qp import QP
from boxqp.core.monitor import Monitor
from boxqp.core.start import Start
from boxqp.engine.local_solver import LocalSolver
from boxqp.linalg._deadline import Deadline
from boxqp.linalg.types import Floats
from boxqp.result import SUCCESSES, Status
from boxqp.search.elastic import with_violations
from boxqp.settings import Settings
from boxqp.verify.verdict import Judged


def quiet(settings: Settings) -> Settings:
    """The settings of a local solve within a search."""
    return replace(
        settings, search="local", executor=None, verbose=False, callback=None, max_iter=None
    )


def solve_aside(
    local: LocalSolver, qp: QP, start: Start, settings: Settings, deadline: Deadline
) -> Judged:
    """A local solve that counts and reports nothing. The settings are `quiet` ones."""
    monitor = Monitor(qp, settings)
    monitor.deadline = deadline
    return local.solve(qp, start, monitor)


class Polish:
    """An incumbent's `Completion`, on points of the elastic form.

    Attributes:
        best: The lowest verified minimum, or a proof of unboundedness, or else the first answer.
    """

    def __init__(
        self, qp: QP, settings: Settings, first: Judged | None, local: LocalSolver | None = None
    ) -> None:
        self._qp, self._settings, self.best = qp, settings, first
        self._local = local or LocalSolver(settings)

    def __reduce__(self) -> tuple[Any, ...]:
        return Polish, (self._qp, self._settings, None)

    def __call__(self, x: Floats, deadline: Deadline) -> Floats | None:
        qp = self._qp
        start = Start(x[: qp.n].copy(), near=True)
        judged = solve_aside(self._local, qp, start, self._settings, deadline)
        self.consider(judged)
        return with_violations(qp, judged[0].x) if judged[1].status in SUCCESSES else None

    def consider(self, judged: Judged) -> None:
        if self.best is None or _rank(judged) < _rank(self.best):
            self.best = judged


def _rank(judged: Judged) -> tuple[int, float]:
    verdict = judged[1]
    if verdict.status in SUCCESSES:
        return 1, verdict.figures.objective
    return (0 if verdict.status in (Status.UNBOUNDED, Status.INFEASIBLE) else 2), 0.0
