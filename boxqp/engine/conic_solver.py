"""One solve of a problem with cones."""

from collections.abc import Callable, Iterator

import numpy as np

from boxqp._qp import QP
from boxqp.core.candidate import Candidate, Claim, Halt
from boxqp.core.cones.conditions import ConicConditions
from boxqp.core.cones.stacked import Stacked
from boxqp.core.monitor import Monitor
from boxqp.core.start import COLD, Start
from boxqp.engine.reformulate.norms import NormReader
from boxqp.engine.reformulate.single_rows import BoundsReader
from boxqp.inputs.cones import UnsupportedCones
from boxqp.linalg._deadline import Deadline, OutOfTime
from boxqp.methods.interior.conic.method import ConicMethod
from boxqp.result import Status
from boxqp.settings import Settings
from boxqp.verify.cones import judge_with_cones
from boxqp.verify.convexity import Convexity
from boxqp.verify.verdict import Judged

SolveQP = Callable[[QP, Start, Monitor], Judged]


class ConicSolver:
    """Hands a QP in disguise to `solve_qp`, and any other problem to the interior method."""

    def __init__(self, settings: Settings, solve_qp: SolveQP) -> None:
        self._settings, self._solve_qp = settings, solve_qp
        self._convexity = Convexity(settings.linear_solver)
        self._method, self._stacks = ConicMethod(settings.tol), (_LastStack(), _LastStack())
        self._bounds, self._norms = BoundsReader(), NormReader()

    def check(self, qp: QP, deadline: Deadline | None = None) -> None:
        """Raise if the problem is not convex, or the settings cannot be applied to it."""
        if not self._convexity.holds_without_rows(qp, deadline or Deadline()):
            shape = "concave" if qp.maximize else "convex"
            raise UnsupportedCones(
                f"cones need a {shape} objective, and P is not: state the cones as nonlinear"
                " constraints of boxqp.sqp to find a local optimum"
            )
        if (method := self._settings.method) not in ("auto", "interior"):
            bounds = self._bounds.read(qp)
            if self._norms.read(qp if bounds is None else bounds.pose()) is None:
                raise ValueError(f"method={method!r} takes no cones: use 'auto' or 'interior'")

    def solve(self, qp: QP, start: Start, monitor: Monitor) -> Judged:
        stacked, tol = self._stacks[0].of(qp), self._settings.tol
        monitor = monitor.child()
        monitor.measure = lambda point: ConicConditions(qp, stacked, point, tol)
        for candidate in self._candidates(qp, start, monitor):
            verdict = judge_with_cones(
                qp, stacked, candidate, self._convexity, tol, monitor.deadline
            )
            if verdict.status is not Status.NUMERICAL_ERROR:
                break
        return candidate, verdict

    def _candidates(self, qp: QP, start: Start, monitor: Monitor) -> Iterator[Candidate]:
        """The first attempt's candidate, then those of the attempts that follow a refusal."""
        try:
            self.check(qp, monitor.deadline)
        except OutOfTime:
            yield Candidate.bare(qp, start.x, Halt.TIME_LIMIT)
        if qp.crossed():
            yield Candidate.bare(qp, start.x, Claim.INFEASIBLE)
        if (form := self._bounds.read(qp)) is None:
            yield from self._attempts(qp, self._stacks[0], start, monitor)
            return
        inner = monitor.child(restore=form.restore)
        for candidate in self._attempts(form.pose(), self._stacks[1], form.reduce(start), inner):
            yield form.restore(candidate)
        if isinstance(candidate.claim, Claim):  # it met the conditions only with the rows as bounds
            yield self._interior(qp, self._stacks[0], COLD, monitor)

    def _attempts(
        self, qp: QP, stack: "_LastStack", start: Start, monitor: Monitor
    ) -> Iterator[Candidate]:
        if (form := self._norms.read(qp)) is not None:
            monitor.statistics.update(form.statistics)
            inner = monitor.child(restore=form.restore)
            yield form.restore_judged(self._solve_qp(form.pose(), form.reduce(start), inner))
            start = COLD
        yield (found := self._interior(qp, stack, start, monitor))
        if found.claim is Halt.NUMERICAL_ERROR and found.w is not None:
            # An answer of zero comes out as noise, which has no terms to be judged against.
            origin = Candidate.bare(qp, None, Claim.SOLVED)
            yield found._replace(x=origin.x, claim=origin.claim)
            yield origin._replace(w=np.zeros_like(found.w), method=found.method)
            yield found

    def _interior(self, qp: QP, stack: "_LastStack", start: Start, monitor: Monitor) -> Candidate:
        monitor.announce("interior")
        return self._method.solve(qp, stack.of(qp), start, monitor)._replace(method="interior")


class _LastStack:
    """Keeps a problem's stacked matrices for as long as they serve."""

    _stacked: Stacked | None = None

    def of(self, qp: QP) -> Stacked:
        if self._stacked is None or not self._stacked.serves(qp):
            self._stacked = Stacked(qp)
        return self._stacked
