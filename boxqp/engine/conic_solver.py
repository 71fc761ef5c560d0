"""One solve of a problem with cones."""

from collections.abc import Callable

from boxqp._qp import QP
from boxqp.core.candidate import Candidate, Claim, Halt
from boxqp.core.cones.conditions import ConicConditions
from boxqp.core.cones.stacked import Stacked
from boxqp.core.monitor import Monitor
from boxqp.core.start import COLD, Start
from boxqp.engine.reformulate.norms import NormReader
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
        self._method, self._norms = ConicMethod(settings.tol), NormReader()
        self._stacked: Stacked | None = None

    def check(self, qp: QP, deadline: Deadline | None = None) -> None:
        """Raise if the problem is not convex, or the settings cannot be applied to it."""
        if not self._convexity.holds_without_rows(qp, deadline or Deadline()):
            shape = "concave" if qp.maximize else "convex"
            raise UnsupportedCones(
                f"cones need a {shape} objective, and P is not: state the cones as nonlinear"
                " constraints of boxqp.sqp to find a local optimum"
            )
        method = self._settings.method
        if method not in ("auto", "interior") and self._norms.read(qp) is None:
            raise ValueError(f"method={method!r} takes no cones: use 'auto' or 'interior'")

    def solve(self, qp: QP, start: Start, monitor: Monitor) -> Judged:
        if self._stacked is None or not self._stacked.serves(qp):
            self._stacked = Stacked(qp)
        stacked, tol = self._stacked, self._settings.tol
        monitor = monitor.child()
        monitor.measure = lambda point: ConicConditions(qp, stacked, point, tol)

        def judged(candidate: Candidate) -> Judged:
            deadline = monitor.deadline
            return candidate, judge_with_cones(
                qp, stacked, candidate, self._convexity, tol, deadline
            )

        try:
            self.check(qp, monitor.deadline)
        except OutOfTime:
            return judged(Candidate.bare(qp, start.x, Halt.TIME_LIMIT))
        if qp.crossed():
            return judged(Candidate.bare(qp, start.x, Claim.INFEASIBLE))
        if (form := self._norms.read(qp)) is not None:
            inner = monitor.child(restore=form.restore)
            monitor.statistics.update(form.statistics)
            answer = judged(
                form.restore_judged(self._solve_qp(form.pose(), form.reduce(start), inner))
            )
            if answer[1].status is not Status.NUMERICAL_ERROR:
                return answer
            start = COLD
        monitor.announce("interior")
        return judged(self._method.solve(qp, stacked, start, monitor)._replace(method="interior"))
