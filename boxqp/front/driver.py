"""Run methods on a problem until the verifier grants a status."""

from collections.abc import Iterator

import numpy as np
import scipy.sparse as sp

from boxqp._qp import QP
from boxqp.front._express import Express
from boxqp.front.presolve._reduction import Presolver, Reduction
from boxqp.front.presolve.translation import reduce_start, restore_candidate
from boxqp.front.selection import METHODS, check_applicable, choose_methods
from boxqp.linalg._deadline import OutOfTime
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Floats
from boxqp.methods.monitor import Monitor
from boxqp.methods.protocol import COLD, Method, Start
from boxqp.result import MESSAGES, SUCCESSES, Certificate, Result, Status
from boxqp.settings import Settings
from boxqp.verify._first_order import FirstOrder
from boxqp.verify.candidate import Candidate, Claim, Core
from boxqp.verify.penalty import hard_part
from boxqp.verify.verifier import Verdict, Verifier

DOUBTFUL = 100  # times tol: a violation, relative to its limit, that rounding seldom explains
REMOTE = 1e6


class Driver:
    """Holds the methods and the verifier, and with them all that a re-solve can reuse."""

    __slots__ = ("_express", "_methods", "_presolver", "_settings", "_shape", "_verifier")

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._express = Express(settings)
        self._presolver = Presolver(settings.tol)
        self._verifier = Verifier(settings)
        self._methods: dict[str, Method] = {}
        self._shape = (0, 0)

    def check(self, qp: QP) -> None:
        """Raise if the settings cannot be applied to the problem."""
        reduction = None if qp.crossed() else self._presolver.reduce(qp)
        self._require_applicable(qp if reduction is None else reduction.qp)

    def _require_applicable(self, qp: QP) -> None:
        check_applicable(qp, self._settings)

    def _choose(self, qp: QP, start: Start, monitor: Monitor) -> Iterator[str]:
        return choose_methods(qp, start, self._settings, lambda: self._is_convex(qp, monitor))

    def _new_method(self, name: str) -> Method:
        return METHODS[name](self._settings)

    def solve(self, qp: QP, start: Start, monitor: Monitor | None = None) -> Result:
        """Solve. A caller that brings the monitor can watch the solve, or end it, from outside."""
        if (result := self._express.solve(qp, start)) is not None:
            return result
        monitor = monitor or Monitor(qp, self._settings)
        if qp.crossed():
            return self._refute(qp, None, start, monitor)
        core, reduction = qp, self._presolver.reduce(qp)
        if reduction is not None:
            if reduction.contradiction is not None:
                return self._refute(qp, reduction.contradiction, start, monitor)
            core, start = reduction.qp, reduce_start(reduction, start)
            monitor.restore = reduction.restore
        self._require_applicable(core)
        candidate, verdict = self._solve_locally(qp, reduction, start, monitor, far=True)
        if self._is_too_remote(candidate, verdict):
            candidate, verdict = self._look_from_nearby(qp, candidate, verdict, monitor)
        if self._settings.search == "multistart":
            candidate, verdict = self._search(qp, reduction, candidate, verdict, monitor)
        return self._conclude(qp, candidate, verdict, monitor)

    def _solve_locally(
        self, qp: QP, reduction: Reduction | None, start: Start, monitor: Monitor, far: bool = False
    ) -> tuple[Candidate, Verdict]:
        """`far` says that the start may be nowhere near a minimum."""
        core = qp if reduction is None else reduction.qp
        failures: list[tuple[str, Candidate, Verdict]] = []
        for name in self._choose(core, start, monitor):
            if far and not failures and name == "working_set":
                from boxqp.front.approach import approach  # loaded on demand

                start = approach(
                    core, start, lambda: self._is_convex(core, monitor), self._settings, monitor
                )
            candidate, verdict = self._run(name, qp, reduction, start, monitor)
            if not self._gave_up(verdict.status):
                return candidate, verdict
            failures.append((monitor.method, candidate, verdict))
            if np.isfinite(x := candidate.x).all():
                start = Start(x if reduction is None else reduction.reduce_point(x))
        monitor.method, candidate, verdict = min(failures, key=lambda end: end[2].figures.worst)
        return candidate, verdict

    def _look_from_nearby(
        self, qp: QP, candidate: Candidate, verdict: Verdict, monitor: Monitor
    ) -> tuple[Candidate, Verdict]:
        """Judge again from the feasible point of least norm, after an x too large to trust.

        There may be no such point, or the large x may lie on a ray from it.
        """
        rows, identity = hard_part(qp), Matrix.of(sp.eye_array(qp.n))
        nearest = QP(identity, np.zeros(qp.n), rows.A, rows.l, rows.u, qp.lb, qp.ub)
        driver = Driver(Settings(tol=self._settings.tol))
        inner = Monitor(nearest, driver._settings)
        inner.deadline = monitor.deadline
        found, ruling = driver._solve_locally(nearest, None, COLD, inner)
        monitor.tally("feasibility_checks")
        if ruling.status is Status.TIME_LIMIT:
            return candidate, Verdict(Status.TIME_LIMIT, verdict.figures)
        if ruling.status is Status.INFEASIBLE:
            return found, self._verifier.judge(qp, found, monitor.deadline)
        if verdict.status not in SUCCESSES:
            ray = verdict.certificate.ray if verdict.certificate else candidate.x - found.x
            found = Candidate(found.x, np.zeros(qp.m), np.zeros(qp.n), Claim.UNBOUNDED, ray)
            ruling = self._verifier.judge(qp, found, monitor.deadline)
            if ruling.status is Status.UNBOUNDED:
                return found, ruling
        return candidate, verdict

    def _is_too_remote(self, candidate: Candidate, verdict: Verdict) -> bool:
        """A large x makes any violation, and any slope, small next to its terms."""
        doubtful = verdict.figures.doubt > DOUBTFUL * self._settings.tol
        if verdict.status in SUCCESSES:
            return doubtful
        if verdict.status is Status.UNBOUNDED or self._gave_up(verdict.status):
            return doubtful or np.abs(candidate.x).max(initial=0.0) > REMOTE
        return False

    def _search(
        self,
        qp: QP,
        reduction: Reduction | None,
        candidate: Candidate,
        verdict: Verdict,
        monitor: Monitor,
    ) -> tuple[Candidate, Verdict]:
        from boxqp.front.multistart import SEARCHABLE, Answer, Multistart  # loaded on demand

        if verdict.status not in SEARCHABLE:
            return candidate, verdict

        def answer(candidate: Candidate, verdict: Verdict) -> Answer:
            x = candidate.x if reduction is None else reduction.reduce_point(candidate.x)
            return Answer(candidate, verdict, monitor.method, x)

        def finish(x: Floats) -> Answer:
            return answer(*self._solve_locally(qp, reduction, Start(x), monitor))

        core = qp if reduction is None else reduction.qp
        best = Multistart(core, answer(candidate, verdict), finish, self._settings, monitor).run()
        monitor.method = best.method
        return best.candidate, best.verdict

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
        x = np.clip(np.zeros(qp.n) if start.x is None else start.x, qp.lb, qp.ub)
        candidate = Candidate(x, np.zeros(qp.m), np.zeros(qp.n), Claim.INFEASIBLE, proof)
        verdict = self._verifier.judge(qp, candidate, monitor.deadline)
        return self._conclude(qp, candidate, verdict, monitor)

    def _conclude(self, qp: QP, candidate: Candidate, verdict: Verdict, monitor: Monitor) -> Result:
        """The working-set method ends an infeasible problem at a point of least violation."""
        if (
            verdict.status is Status.INFEASIBLE
            and "working_set" in (monitor.method, self._settings.method)
            and not qp.crossed()
        ):
            from boxqp.methods.working_set.method import least_violation  # loaded on demand

            monitor.restore = None  # presolve would make some rows hard
            candidate.x = least_violation(qp, candidate.x, self._settings, monitor)
            verdict.figures = FirstOrder(qp, candidate.x, candidate.y, candidate.z)
        return _result(qp, candidate, verdict, monitor)

    def _run(
        self, name: str, qp: QP, reduction: Reduction | None, start: Start, monitor: Monitor
    ) -> tuple[Candidate, Verdict]:
        """Run one method, and again from beyond each saddle point at which it stops.

        The start belongs to the reduced problem, and the candidate to the original one.
        """
        given = qp if reduction is None else reduction.qp
        if (given.n, given.m) != self._shape:  # an update can change what presolve removes
            self._methods, self._shape = {}, (given.n, given.m)
        method = self._methods.get(name)
        if method is None:
            method = self._methods[name] = self._new_method(name)
        monitor.method = name
        last_saddle = np.inf
        while True:
            if reduction is None:
                candidate, core = _propose(method, qp, start, monitor), None
            else:
                candidate = _propose(method, reduction.qp, start, monitor)
                core = Core(reduction.qp, candidate, reduction.restore_ray)
                candidate = restore_candidate(reduction, candidate)
            verdict = self._verifier.judge(qp, candidate, monitor.deadline, core)
            if verdict.lower_point is None:
                return candidate, verdict
            # Only strictly lower saddles are left, so the loop ends.
            if verdict.figures.objective >= last_saddle:
                candidate.note = f"It is a saddle point, which method={name!r} could not leave."
                return candidate, verdict
            last_saddle = verdict.figures.objective
            monitor.tally("saddles_escaped")
            start = Start(verdict.lower_point)


def _propose(method: Method, qp: QP, start: Start, monitor: Monitor) -> Candidate:
    """Near the ends of the floating-point range, a method's own figures can overflow or vanish."""
    try:
        return method.solve(qp, start, monitor)
    except ArithmeticError as error:
        if monitor.in_callback:
            raise
        x = np.clip(np.zeros(qp.n) if start.x is None else start.x, qp.lb, qp.ub)
        note = f"The data is too extreme for floating point ({error})."
        return Candidate(x, np.zeros(qp.m), np.zeros(qp.n), Status.NUMERICAL_ERROR, note=note)


def _result(qp: QP, candidate: Candidate, verdict: Verdict, monitor: Monitor) -> Result:
    figures, certificate = verdict.figures, verdict.certificate
    message = MESSAGES[verdict.status]
    if certificate is not None and certificate.crossed:
        message = describe_crossing(qp, certificate)
    result = Result(
        candidate.x,
        candidate.y,
        candidate.z,
        qp.as_stated(figures.objective),
        verdict.status,
        f"{message} {candidate.note}" if candidate.note else message,
        monitor.method,
        monitor.iterations,
        monitor.factorizations,
        monitor.deadline.elapsed(),
        figures.primal,
        figures.dual,
        figures.complementarity,
        figures.active_rows,
        figures.active_bounds,
        certificate,
        monitor.statistics,
        figures.violation,
    )
    if monitor.observed:
        monitor.conclude(result)
    return result


def describe_crossing(qp: QP, certificate: Certificate) -> str:
    assert certificate.crossed is not None
    kind, i = certificate.crossed
    if kind == "bound":
        return f"No point is feasible: lb[{i}] = {qp.lb[i]} lies above ub[{i}] = {qp.ub[i]}."
    return f"No point is feasible: l[{i}] = {qp.l[i]} lies above u[{i}] = {qp.u[i]}."
