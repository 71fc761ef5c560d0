"""Run methods on a problem until the verifier grants a status."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from boxqp._qp import QP
from boxqp.core._first_order import FirstOrder
from boxqp.core.candidate import Candidate, Claim
from boxqp.core.monitor import Monitor
from boxqp.core.start import COLD, Start
from boxqp.engine._small_convex import SmallConvex
from boxqp.engine.large_points import is_too_large, reconsider
from boxqp.engine.presolve._reduction import Presolver
from boxqp.engine.presolve.presolved import Presolved
from boxqp.engine.results import make_result
from boxqp.engine.selection import METHODS, check_applicable, choose_methods
from boxqp.linalg._deadline import OutOfTime
from boxqp.linalg.types import Floats
from boxqp.methods.protocol import Method
from boxqp.result import Result, Status
from boxqp.settings import Settings
from boxqp.verify.verifier import Judged, Verdict, Verifier


class Driver:
    """Holds the methods and the verifier, and with them all that a re-solve can reuse."""

    __slots__ = ("_methods", "_presolver", "_settings", "_shape", "_small_convex", "_verifier")

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._small_convex = SmallConvex(settings)
        self._presolver = Presolver(settings.tol)
        self._verifier = Verifier(settings)
        self._methods: dict[str, Method] = {}
        self._shape = (0, 0)

    def check(self, qp: QP) -> None:
        """Raise if the settings cannot be applied to the problem."""
        reduction = None if qp.crossed() else self._presolver.reduce(qp)
        self._require_applicable(Presolved(qp, reduction).core)

    def _require_applicable(self, qp: QP) -> None:
        check_applicable(qp, self._settings)

    def _choose(self, qp: QP, start: Start, monitor: Monitor) -> Iterator[str]:
        return choose_methods(qp, start, self._settings, lambda: self._is_convex(qp, monitor))

    def _new_method(self, name: str) -> Method:
        return METHODS[name](self._settings)

    def solve(self, qp: QP, start: Start, monitor: Monitor | None = None) -> Result:
        """Solve. A caller that brings the monitor can watch the solve, or end it, from outside."""
        if (result := self._small_convex.solve(qp, start)) is not None:
            return result
        monitor = monitor or Monitor(qp, self._settings)
        if qp.crossed():
            return self._refute(qp, None, start, monitor)
        reduction = self._presolver.reduce(qp)
        if reduction is not None:
            if reduction.contradiction is not None:
                return self._refute(qp, reduction.contradiction, start, monitor)
            monitor.restore = reduction.restore
        problem = Presolved(qp, reduction)
        self._require_applicable(problem.core)
        judged = self._solve_locally(problem, problem.reduce_start(start), monitor, far=True)
        if is_too_large(qp, judged, self._gave_up(judged[1].status), self._settings.tol):
            aside = partial(self._solve_aside, monitor=monitor)
            judged = reconsider(qp, judged, aside, self._verifier, monitor, self._settings.tol)
        if self._settings.search == "multistart":
            from boxqp.search.multistart.rounds import search  # loaded on demand

            def finish(x: Floats) -> Judged:
                return self._solve_locally(problem, Start(x), monitor)

            judged = search(problem, judged, finish, self._settings, monitor)
        return self._conclude(qp, judged, monitor)

    def _solve_locally(
        self, problem: Presolved, start: Start, monitor: Monitor, far: bool = False
    ) -> Judged:
        """`far` says that the start may be nowhere near a minimum."""
        core = problem.core
        failures: list[tuple[str, Candidate, Verdict]] = []
        for name in self._choose(core, start, monitor):
            if far and not failures and name == "working_set":
                from boxqp.engine.crash_start import crash_start  # loaded on demand

                if isinstance(found := crash_start(core, start, self._settings, monitor), Start):
                    start = found
                elif (judged := self._judge(problem, found, monitor))[1].certificate:
                    monitor.method = name
                    return judged
            candidate, verdict = self._run(name, problem, start, monitor)
            if not self._gave_up(verdict.status):
                return candidate, verdict
            failures.append((monitor.method, candidate, verdict))
            if np.isfinite(x := candidate.x).all():
                start = Start(problem.reduce_point(x))
        monitor.method, candidate, verdict = min(failures, key=lambda end: end[2].figures.worst)
        return candidate, verdict

    def _solve_aside(self, qp: QP, monitor: Monitor) -> Judged:
        """An auxiliary problem shares the deadline, but neither the methods nor the display."""
        settings = Settings(tol=self._settings.tol)
        inner = Monitor(qp, settings)
        inner.deadline = monitor.deadline
        return Driver(settings)._solve_locally(Presolved(qp), COLD, inner)

    def _gave_up(self, status: Status) -> bool:
        """Whether a method failed, or met an iteration limit of its own and not the user's."""
        return status is Status.NUMERICAL_ERROR or (
            status is Status.ITERATION_LIMIT and self._settings.max_iter is None
        )

    def _is_convex(self, qp: QP, monitor: Monitor) -> bool:
        try:
            return self._verifier.convexity.holds_without_rows(qp, monitor.deadline)
        except OutOfTime:
            return True  # any method will now report the time limit

    def _refute(self, qp: QP, proof: Floats | None, start: Start, monitor: Monitor) -> Result:
        """The result for limits that contradict each other on sight."""
        candidate = Candidate.bare(qp, start.x, Claim.INFEASIBLE, proof)
        verdict = self._verifier.judge(qp, candidate, monitor.deadline)
        return self._conclude(qp, (candidate, verdict), monitor)

    def _conclude(self, qp: QP, judged: Judged, monitor: Monitor) -> Result:
        """The working-set method ends an infeasible problem at a point of least violation."""
        candidate, verdict = judged
        if (
            verdict.status is Status.INFEASIBLE
            and "working_set" in (monitor.method, self._settings.method)
            and not qp.crossed()
        ):
            from boxqp.methods.working_set.method import least_violation  # loaded on demand

            monitor.restore = None  # presolve would make some rows hard
            candidate.x = least_violation(qp, candidate.x, self._settings, monitor)
            verdict.figures = FirstOrder(qp, candidate.x, candidate.y, candidate.z)
        result = make_result(qp, candidate, verdict, monitor)
        if monitor.observed:
            monitor.conclude(result)
        return result

    def _run(self, name: str, problem: Presolved, start: Start, monitor: Monitor) -> Judged:
        """Run one method, and again from beyond each saddle point at which it stops.

        The start belongs to the core, and the candidate to the whole problem.
        """
        given = problem.core
        if (given.n, given.m) != self._shape:  # an update can change what presolve removes
            self._methods, self._shape = {}, (given.n, given.m)
        method = self._methods.get(name)
        if method is None:
            method = self._methods[name] = self._new_method(name)
        monitor.method = name
        last_saddle = np.inf
        while True:
            proposal = _propose(method, given, start, monitor)
            candidate, verdict = self._judge(problem, proposal, monitor, hasty=True)
            if verdict.status is Status.STATIONARY:
                candidate, verdict = self._judge_degenerate(problem, proposal, verdict, monitor)
            if verdict.lower_point is None:
                return candidate, verdict
            # Only strictly lower saddles are left, so the loop ends.
            if verdict.figures.objective >= last_saddle:
                candidate.note = f"It is a saddle point, which method={name!r} could not leave."
                return candidate, verdict
            last_saddle = verdict.figures.objective
            monitor.tally("saddles_escaped")
            start = Start(verdict.lower_point)

    def _judge(
        self, problem: Presolved, proposal: Candidate, monitor: Monitor, hasty: bool = False
    ) -> Judged:
        candidate, core = problem.restore(proposal)
        return candidate, self._verifier.judge(
            problem.whole, candidate, monitor.deadline, core, hasty
        )

    def _judge_degenerate(
        self, problem: Presolved, proposal: Candidate, hasty: Verdict, monitor: Monitor
    ) -> Judged:
        """Two small programs spare the verifier most of its search through the faces."""
        from boxqp.methods.working_set.degeneracy import examine_cone  # loaded on demand

        firmer, hasty.lower_point = examine_cone(problem.core, proposal, self._settings, monitor)
        if hasty.lower_point is not None:
            return problem.restore(proposal)[0], hasty
        judged = self._judge(problem, firmer, monitor)
        if judged[1].figures.worst > self._settings.tol:  # the new multipliers cost digits
            return self._judge(problem, proposal, monitor)
        return judged


def _propose(method: Method, qp: QP, start: Start, monitor: Monitor) -> Candidate:
    """Near the ends of the floating-point range, a method's own figures can overflow or vanish."""
    try:
        return method.solve(qp, start, monitor)
    except ArithmeticError as error:
        if monitor.in_callback:
            raise
        note = f"The data is too extreme for floating point ({error})."
        return Candidate.bare(qp, start.x, Status.NUMERICAL_ERROR, note=note)
