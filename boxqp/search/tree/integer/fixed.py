"""The continuous problem that is left when the integers are fixed."""

from dataclasses import replace
from functools import cached_property
from math import inf

import numpy as np

from boxqp._qp import QP
from boxqp.core.candidate import Candidate, Claim
from boxqp.core.monitor import Monitor
from boxqp.core.start import Start
from boxqp.engine.local_solver import LocalSolver
from boxqp.linalg._deadline import Deadline
from boxqp.linalg.types import Floats
from boxqp.result import SUCCESSES, Status
from boxqp.search.tree.polish import quiet, solve_aside
from boxqp.search.tree.search import prove
from boxqp.settings import Settings
from boxqp.verify.integers import continuous_part
from boxqp.verify.verdict import Judged


class Unbounded(Exception):
    """The arguments are an integer point and a ray along which the objective falls without end."""


class FixedIntegers:
    """Solves it locally for a point, or globally for a bound. A call is a `Completion`."""

    def __init__(self, qp: QP, settings: Settings) -> None:
        assert qp.integer is not None
        self._qp, self._integer, self._given = qp, qp.integer, settings
        self._bounds: dict[bytes, float] = {}

    def __reduce__(self) -> tuple[type, tuple[QP, Settings]]:
        return FixedIntegers, (self._qp, self._settings)

    @cached_property
    def _settings(self) -> Settings:
        return quiet(self._given)

    @cached_property
    def _local(self) -> LocalSolver:
        return LocalSolver(self._settings)

    def __call__(self, x: Floats, deadline: Deadline) -> Floats | None:
        solved = self.solve(x, deadline)
        return None if solved is None else solved[0].x

    def rounded(self, x: Floats) -> Floats:
        qp, integer = self._qp, self._integer
        whole = np.clip(np.rint(x), np.ceil(qp.lb), np.floor(qp.ub)) + 0.0
        return np.where(integer, whole, np.clip(x, qp.lb, qp.ub))

    def solve(self, x: Floats, deadline: Deadline) -> tuple[Candidate, Status] | None:
        """A local minimum with x's integers, rounded, and the status of the rest."""
        qp, x = self._qp, self.rounded(x)
        if (rest := continuous_part(qp, x)) is None:
            return None
        if self._integer.all():
            return Candidate(x, np.zeros(qp.m), -qp.P.dot(x) - qp.q, Claim.SOLVED), Status.OPTIMAL
        candidate, verdict = self.solve_continuous(rest, x, deadline)
        if verdict.status not in SUCCESSES:
            return None
        x = np.where(self._integer, x, candidate.x)
        gradient = qp.P.dot(x) + qp.q + qp.A.transposed_dot(candidate.y)
        z = np.where(self._integer, -gradient, candidate.z)
        return candidate._replace(x=x, z=z), verdict.status

    def solve_continuous(self, qp: QP, x: Floats | None, deadline: Deadline) -> Judged:
        """A local solve of any problem, whose integers count as continuous."""
        judged = solve_aside(
            self._local, qp.replace(integer=None), Start(x), self._settings, deadline
        )
        if judged[1].status == Status.TIME_LIMIT:
            deadline.check()
        return judged

    def settle(self, x: Floats, deadline: Deadline) -> tuple[Floats | None, float]:
        """The best point with x's integers, which is given only once, and a bound for them."""
        x = self.rounded(x)
        if (key := x[self._integer].tobytes()) in self._bounds:
            return None, self._bounds[key]
        if (rest := continuous_part(self._qp, x)) is None:
            return None, inf
        candidate, verdict = self.solve_continuous(rest, x, deadline)
        if verdict.status in (Status.LOCALLY_OPTIMAL, Status.STATIONARY):
            settings = replace(self._settings, search="global", gap=self._settings.gap / 2)
            monitor = Monitor(rest, settings)
            monitor.deadline = deadline
            candidate, verdict = prove(rest, Start(candidate.x), settings, monitor)
            deadline.check()
        x = np.where(self._integer, x, candidate.x)
        if verdict.status == Status.UNBOUNDED and verdict.certificate is not None:
            raise Unbounded(x, verdict.certificate.ray)
        bound = self._bounds[key] = inf if verdict.status == Status.INFEASIBLE else verdict.bound
        return (x if bound < inf else None), bound
