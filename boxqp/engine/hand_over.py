"""Run one method after another on a presolved problem, until the verifier grants a status."""

from dataclasses import replace
from math import sqrt
from typing import Any

import numpy as np

from boxqp._qp import QP
from boxqp.core._first_order import FirstOrder
from boxqp.core.candidate import Candidate, Halt
from boxqp.core.monitor import Monitor
from boxqp.core.start import Start
from boxqp.core.stray_entries import first_order_point
from boxqp.engine.attempt import Attempt
from boxqp.engine.best_point import best_of, dominates
from boxqp.engine.presolve.presolved import Presolved
from boxqp.engine.selection import METHODS, Selection
from boxqp.linalg._deadline import OutOfTime
from boxqp.linalg.types import Floats
from boxqp.methods.protocol import Method
from boxqp.result import SUCCESSES, Status
from boxqp.settings import Settings
from boxqp.verify.verdict import OUT_OF_MEMORY, out_of_memory
from boxqp.verify.verifier import Judged, Verdict, Verifier

ASIDE_STEPS = 500  # and two for each limit: a second opinion must not cost many times the first


class HandOver:
    """Keeps each method that has run, for the next problem of a sequence."""

    def __init__(self, settings: Settings, verifier: Verifier, reformulate: bool = False) -> None:
        self._settings, self._verifier = settings, verifier
        self.selection = Selection(settings, reformulate)
        self._methods: dict[tuple[str, type], Method] = {}
        self._shape = (0, 0)

    def solve(self, problem: Presolved, start: Start, monitor: Monitor) -> Judged:
        """The start and the candidate belong to the whole problem."""
        if (refutation := problem.refutation(start.x)) is not None:
            return self._conclude(problem.whole, refutation, monitor)
        core = problem.pose()
        self.selection.check(core)
        if (core.n, core.m) != self._shape:  # an update can change what presolve removes
            self._methods, self._shape = {}, (core.n, core.m)
        inner = monitor if core is problem.whole else monitor.child(restore=problem.restore)
        candidate, verdict = self._try_each(problem, problem.reduce(start), inner)
        self.selection.remember(start, candidate, verdict.figures.active_rows, monitor.iterations)
        if verdict.status is Status.INFEASIBLE and self._is_working_set(candidate):
            return self._conclude(problem.whole, candidate, monitor)
        return candidate, verdict

    def _try_each(self, problem: Presolved, start: Start, monitor: Monitor) -> Judged:
        core = problem.pose()
        ends: list[Judged] = []
        given = start.x
        for attempt in self.selection.attempts(core, start, lambda: self._is_convex(core, monitor)):
            if attempt.method == "working_set" and attempt.reformulation is None and not ends:
                from boxqp.engine.crash_start import crash_start  # loaded on demand

                if isinstance(found := crash_start(core, start, self._settings, monitor), Start):
                    start = found
                elif (judged := self._judge(problem, found, monitor))[1].certificate:
                    return judged
            if attempt.method == "simplex" and ends:
                start = _to_finish(problem, ends[-1])
            candidate, verdict = judged = self._run(attempt, problem, start, monitor)
            failed = _has_failed(verdict.status, monitor)
            self.selection.note_outcome(attempt, failed)
            if verdict.status in SUCCESSES or verdict.certificate:
                return judged
            ends.append(judged)
            if not failed:
                break
            misses_limit = verdict.reason and not verdict.figures.is_feasible(self._settings.tol)
            if misses_limit and (doubt := problem.slight_refutation(candidate.x)) is not None:
                ruling = self._verifier.judge(problem.whole, doubt, monitor.deadline)
                if ruling.certificate:
                    return doubt, ruling
            if attempt.method == "simplex" and len(ends) == 1:
                continue  # a trial's point is no better than the start that was given
            if np.isfinite(nearest := best_of(ends, self._settings.tol)[0].x).all():
                start = Start(problem.reduce_point(nearest))
        return self._salvage(problem, ends, given, monitor)

    def _salvage(
        self, problem: Presolved, ends: list[Judged], x0: Floats | None, monitor: Monitor
    ) -> Judged:
        """The best point that any method reached, under the status with which the last ended."""
        last, tol = ends[-1][1].status, self._settings.tol
        best = best_of(ends, tol)
        origin = self._judge(problem, Candidate.bare(problem.pose(), x0, Halt(last)), monitor)
        if best[1].figures.worst > sqrt(tol) and dominates(origin, best, tol):
            best = origin[0]._replace(method=best[0].method, note=best[0].note), origin[1]
        candidate = best[0]
        if _has_failed(last, monitor):
            notes = dict.fromkeys(end[0].note for end in ends if OUT_OF_MEMORY in end[0].note)
            notes.pop(candidate.note, None)
            return candidate.noting(" ".join(notes)), best[1]
        candidate = candidate._replace(claim=Halt(last), note=ends[-1][0].note)
        return candidate, self._verifier.judge(problem.whole, candidate, monitor.deadline)

    def _is_convex(self, qp: QP, monitor: Monitor) -> bool:
        try:
            return self._verifier.convexity.nearly_holds(qp, monitor.deadline)
        except (OutOfTime, MemoryError):
            return True  # any method will now report the time limit, or the verifier the memory

    def _is_working_set(self, candidate: Candidate) -> bool:
        return "working_set" in (candidate.method, self._settings.method)

    def _conclude(self, qp: QP, refutation: Candidate, monitor: Monitor) -> Judged:
        """The working-set method ends an infeasible problem at a point of least violation."""
        if self._is_working_set(refutation) and not qp.crossed():
            from boxqp.methods.working_set.method import least_violation  # loaded on demand

            x = least_violation(qp, refutation.x, self._settings, monitor)
            refutation = refutation._replace(x=x)
        return refutation, self._verifier.judge(qp, refutation, monitor.deadline)

    def _run(self, attempt: Attempt, problem: Presolved, start: Start, monitor: Monitor) -> Judged:
        """Run one method, and again from beyond each saddle point at which it stops."""
        last_saddle = np.inf
        while True:
            proposal = self._propose(attempt, problem.pose(), start, monitor)
            candidate, verdict = self._judge(problem, proposal, monitor, hasty=True)
            if verdict.reason and (cleared := self._cleared(problem.pose(), proposal)) is not None:
                proposal = cleared
                candidate, verdict = self._judge(problem, proposal, monitor, hasty=True)
            if verdict.status is Status.STATIONARY:
                candidate, verdict = self._judge_degenerate(problem, proposal, verdict, monitor)
            if verdict.lower_point is None:
                return candidate, verdict
            # Only strictly lower saddles are left, so the loop ends.
            if verdict.figures.objective >= last_saddle:
                note = f"It is a saddle point, which method={attempt.method!r} could not leave."
                return candidate.noting(note), verdict
            last_saddle = verdict.figures.objective
            monitor.tally("saddles_escaped")
            start = Start(verdict.lower_point, saddles=start.saddles + 1)

    def _cleared(self, qp: QP, proposal: Candidate) -> Candidate | None:
        point = proposal.x, proposal.y, proposal.z
        cleared = first_order_point(qp, point, FirstOrder(qp, *point), self._settings.tol)
        if cleared is None or cleared is point:
            return None
        return proposal._replace(x=cleared[0], y=cleared[1], z=cleared[2])

    def _propose(self, attempt: Attempt, qp: QP, start: Start, monitor: Monitor) -> Candidate:
        name, form, budget = attempt
        if (method := self._methods.get(key := (name, type(form)))) is None:
            method = self._methods[key] = METHODS[name](self._settings)
        monitor.announce(name)
        try:
            if form is None:
                found = method.solve(
                    qp, start, monitor if budget is None else monitor.child(budget)
                )
            else:
                posed: Any = form.pose()
                inner = monitor.child(budget, form.restore)
                monitor.statistics |= form.statistics
                found = form.restore(method.solve(posed, form.reduce(start), inner))
        except ArithmeticError as error:  # near the ends of the range, a method's figures overflow
            if monitor.in_callback:
                raise
            note = f"The data is too extreme for floating point ({error})."
            found = Candidate.bare(qp, start.x, Halt.NUMERICAL_ERROR, note=note)
        except MemoryError as error:
            if monitor.in_callback:
                raise
            self._methods.pop(key)  # with whatever it holds
            note = out_of_memory(f"method={name!r}", error)
            found = Candidate.bare(qp, start.x, Halt.NUMERICAL_ERROR, note=note)
        return found if found.method else found._replace(method=name)

    def _judge(
        self, problem: Presolved, proposal: Candidate, monitor: Monitor, hasty: bool = False
    ) -> Judged:
        candidate, core = problem.restore(proposal), problem.core_for_verifier(proposal)
        verdict = self._verifier.judge(problem.whole, candidate, monitor.deadline, core, hasty)
        return candidate, verdict

    def _judge_degenerate(
        self, problem: Presolved, proposal: Candidate, hasty: Verdict, monitor: Monitor
    ) -> Judged:
        """Two small programs spare the verifier most of its search through the faces."""
        from boxqp.methods.working_set.degeneracy import examine_cone  # loaded on demand

        firmer, lower_point = examine_cone(problem.pose(), proposal, self._settings, monitor)
        if lower_point is not None:
            return problem.restore(proposal), hasty._replace(lower_point=lower_point)
        judged = self._judge(problem, firmer, monitor)
        if not judged[1].figures.meets(self._settings.tol):  # the new multipliers cost digits
            return self._judge(problem, proposal, monitor)
        return judged


def _to_finish(problem: Presolved, end: Judged) -> Start:
    """The simplex method reads an active set from another method's multipliers."""
    (x, y, z, *_), figures = end[0], end[1].figures
    if not figures.worst < np.inf:
        return Start(near=True)
    whole = Start(x, y, z, figures.active_rows, figures.active_bounds)
    return replace(problem.reduce(whole), near=True)


def _has_failed(status: Status, monitor: Monitor) -> bool:
    """Whether a method broke down, or met an iteration limit that is not the user's."""
    return status is Status.NUMERICAL_ERROR or (
        status is Status.ITERATION_LIMIT and not monitor.is_spent()
    )


def solve_aside(qp: QP, tol: float, monitor: Monitor) -> Judged:
    """An auxiliary problem shares the deadline, but neither the methods nor the display."""
    settings, aside = Settings(tol=tol), monitor.aside(ASIDE_STEPS + 2 * (qp.n + qp.m))
    return HandOver(settings, Verifier(settings)).solve(Presolved(qp), Start(), aside)
