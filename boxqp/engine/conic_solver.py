"""One solve of a problem with cones."""

from collections.abc import Callable, Iterator
from functools import partial

from boxqp._qp import QP
from boxqp.core.candidate import Candidate, Claim, Halt
from boxqp.core.cones.conditions import ConicConditions
from boxqp.core.cones.factors import Factors
from boxqp.core.cones.frames import Frame
from boxqp.core.monitor import Monitor
from boxqp.core.start import COLD, Start
from boxqp.engine.reformulate.disguises import DisguiseReader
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
        self._method = ConicMethod(settings.tol)
        self._frame: Frame | None = None
        self._posed_frame: Frame | None = None
        self._bounds, self._disguises = BoundsReader(), DisguiseReader()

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
            qp = qp if bounds is None else bounds.pose()
            if (form := self._disguises.read(qp, Factors(qp.cones))) is None or form.leaves_cones:
                raise ValueError(f"method={method!r} takes no cones: use 'auto' or 'interior'")

    def solve(self, qp: QP, start: Start, monitor: Monitor) -> Judged:
        frame = self._frame = Frame.of(qp, self._frame)
        monitor, tol = monitor.child(), self._settings.tol
        monitor.measure = lambda point: ConicConditions(frame, point, tol)
        for candidate in self._candidates(frame, start, monitor):
            verdict = judge_with_cones(frame, candidate, self._convexity, tol, monitor.deadline)
            if verdict.status is not Status.NUMERICAL_ERROR:
                break
        return frame.adopt(candidate)._replace(boosts=1.0), verdict

    def _candidates(self, frame: Frame, start: Start, monitor: Monitor) -> Iterator[Candidate]:
        """The first attempt's candidate, then those of the attempts that follow a refusal."""
        qp = frame.qp
        try:
            self.check(qp, monitor.deadline)
        except OutOfTime:
            yield Candidate.bare(qp, start.x, Halt.TIME_LIMIT)
        if qp.crossed():
            yield Candidate.bare(qp, start.x, Claim.INFEASIBLE)
        if (form := self._bounds.read(qp)) is None:
            yield from self._attempts(frame, start, monitor)
            return
        posed = self._posed_frame = Frame.of(form.pose(), self._posed_frame)
        restore = partial(form.restore, posed)
        for candidate in self._attempts(posed, form.reduce(start), monitor.child(restore=restore)):
            yield restore(candidate)
        if isinstance(candidate.claim, Claim):  # it met the conditions only with the rows as bounds
            yield self._interior(frame, COLD, monitor)

    def _attempts(self, frame: Frame, start: Start, monitor: Monitor) -> Iterator[Candidate]:
        if (form := self._disguises.read(frame.qp, frame.stacked.factors)) is not None:
            monitor.statistics.update(form.statistics)
            inner = monitor.child(restore=form.restore)
            yield form.restore(_as_judged(self._solve_qp(form.pose(), form.reduce(start), inner)))
            start = COLD
        yield self._interior(frame, start, monitor)

    def _interior(self, frame: Frame, start: Start, monitor: Monitor) -> Candidate:
        monitor.announce("interior")
        return self._method.solve(frame, start, monitor)._replace(method="interior")


def _as_judged(judged: Judged) -> Candidate:
    """The verifier may have found a ray where the method claimed a solution."""
    candidate, verdict = judged
    if verdict.status is Status.UNBOUNDED and verdict.certificate is not None:
        return candidate._replace(claim=Claim.UNBOUNDED, proof=verdict.certificate.ray)
    return candidate
