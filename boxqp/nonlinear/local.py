"""One local solve: which stage runs when, until the verifier accepts a point or all have failed.

Small programs take the steps of `Iteration`, which need the fewest derivatives. Larger ones take
barrier steps, which need the fewest factorizations, and Newton's method on a working set finishes
them. Each is the other's second chance before a program is called infeasible.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice

import numpy as np

from boxqp.core.candidate import Claim, Halt
from boxqp.core.monitor import HALTS, Monitor, halt_of
from boxqp.core.nonlinear.conditions import infeasibility
from boxqp.core.nonlinear.matrices import LARGE
from boxqp.core.nonlinear.program import Point, Program
from boxqp.core.nonlinear.saddle_system import SaddleSystem
from boxqp.linalg._deadline import Deadline
from boxqp.linalg.types import Floats, Sides
from boxqp.nonlinear.barrier.elastic import Elastic
from boxqp.nonlinear.barrier.limits import PUSH
from boxqp.nonlinear.barrier.method import COLD_MU, Barrier
from boxqp.nonlinear.iteration import Iteration
from boxqp.nonlinear.newton import Newton
from boxqp.nonlinear.restoration import Restoration
from boxqp.nonlinear.stage import Outcome, Stage
from boxqp.nonlinear.starts import off_bounds, on_linear_rows
from boxqp.nonlinear.subproblem import Subproblem
from boxqp.result import SUCCESSES, Status
from boxqp.settings import Settings
from boxqp.verify.nonlinear import NonlinearVerifier, Proposal
from boxqp.verify.verdict import Judged

ITERATIONS = 3000
BARRIER_ORDER = 60  # variables and rows together, from which barrier steps go first
WARM_MU = 1e-4  # and the push from the bounds, near a solution
WARM_REACH, FINISH_REACH = 2.0, 0.5  # in units, of the first of Newton's steps
SADDLES = 20  # that are left in one attempt
JOLT = 1e-3  # in units: a random move off a saddle, which breaks the symmetries that remain
SETTLED = SUCCESSES | {Status.UNBOUNDED}


@dataclass(slots=True, eq=False)
class Workspace:
    """What a solve leaves for the next one of a program with the same variables and rows."""

    subproblem: Subproblem | None = None
    system: SaddleSystem = field(default_factory=SaddleSystem)
    typical: Floats | None = None


class LocalSolve:
    """`point` is always the point of the last judgement, or the last one reached after it."""

    def __init__(
        self,
        program: Program,
        start: Point,
        workspace: Workspace,
        settings: Settings,
        monitor: Monitor,
    ) -> None:
        self._program, self._settings, self._monitor = program, settings, monitor
        self._workspace, self._system, self._tol = workspace, workspace.system, settings.tol
        self._verifier = NonlinearVerifier(program, settings.tol, workspace.system)
        self._allowance = monitor.allowance(ITERATIONS)
        self._start = self._least_violated = self.point = start
        self._y = self._no_multipliers = np.zeros(len(start.c))
        self._order = len(start.x) + len(start.c)
        self._prefers_barrier = self._order >= BARRIER_ORDER and not program.unknown.any()

    def run(self, y0: Floats | None = None, persistent: bool = True) -> Judged:
        """Solve, from the multipliers of a solve before if given; once only unless `persistent`."""
        try:
            return self._first_settled(islice(self._attempts(y0), None if persistent else 1))
        except HALTS as halt:
            return self._verifier.judge(
                Proposal(self.point, self._y, halt_of(halt)), Deadline(None)
            )

    def _first_settled(self, attempts: Iterator[Proposal]) -> Judged:
        failures = []
        for attempt in attempts:
            judged = self._judge(attempt)
            for _ in range(SADDLES):
                if judged[1].lower_point is None:
                    break
                judged = self._judge(self._from_saddle(judged[1].lower_point))
            if judged[1].status in SETTLED:
                return judged
            failures.append((judged, self.point))
        feasible = [pair for pair in failures if pair[0][1].figures.primal <= self._tol]
        if feasible:
            judged, self.point = min(feasible, key=lambda pair: pair[1].f)
        return judged

    def _attempts(self, y0: Floats | None) -> Iterator[Proposal]:
        """Ever more costly ways to a solution. Each is taken only if those before have failed."""
        start, is_large = self._start, self._order >= LARGE
        if y0 is not None and not self._program.unknown.any():
            at_bounds = (start.x == self._program.ub) * 1 - (start.x == self._program.lb)
            sides = np.concatenate([at_bounds, np.sign(y0)]).astype(np.int8)
            if proposal := self._by_newton(start, y0, sides, WARM_REACH):
                yield proposal
            if is_large:
                yield self._by_barrier(start, WARM_MU, y0)
        if not self._prefers_barrier or (y0 is not None and not is_large):
            yield self._by_subproblems(start, y0)
            if self._is_feasible():
                return
        yield self._by_barrier(start)
        if self._is_feasible():
            yield self._by_subproblems(self.point, self._y)
            return
        if self._prefers_barrier and not is_large:
            yield self._by_subproblems(start, None)
        yield from self._after_restorations()

    def _after_restorations(self) -> Iterator[Proposal]:
        """Seek feasibility alone, from the best iterate and from the start; then give up."""
        for origin in dict.fromkeys([self._least_violated, self._start]):
            if not self._is_feasible():
                self._restore(origin, scaled=True)
        if not self._is_feasible():
            proof = self._restore(self._least_violated, scaled=False)
        if self._is_feasible():
            feasible = self.point
            if self._prefers_barrier:
                yield self._by_barrier(feasible, WARM_MU)
            yield self._by_subproblems(feasible, None)
        else:
            yield Proposal(self.point, proof, Claim.INFEASIBLE)

    def _by_newton(self, point: Point, y: Floats, sides: Sides, reach: float) -> Proposal | None:
        newton = Newton(
            self._program, point, y, sides, reach, self._system, self._tol, self._monitor
        )
        return (
            self._proposal(outcome) if (outcome := self._follow(newton)) is Outcome.SOLVED else None
        )

    def _by_barrier(self, point: Point, mu: float = COLD_MU, y: Floats | None = None) -> Proposal:
        program, monitor = self._program, self._monitor
        if (inside := off_bounds(program, point, min(PUSH, mu))) is None:
            return self._by_subproblems(point, y)
        barrier = Barrier(program, inside, self._system, self._tol, monitor, mu, y=y)
        while True:
            outcome = self._follow(barrier)
            if outcome is Outcome.NEAR:
                if program.unknown.any():
                    return self._by_subproblems(barrier.point, barrier.y)
                if proposal := self._by_newton(
                    barrier.point, barrier.y, barrier.sides(), FINISH_REACH
                ):
                    return proposal
            elif outcome is not Outcome.STUCK or self._is_feasible():
                return self._proposal(outcome)
            else:
                monitor.tally("restorations")
                if self._follow(Elastic(program, barrier, self._tol, monitor)) is Outcome.STUCK:
                    return self._proposal(Outcome.STUCK)
                barrier.move_to(self.point, self._no_multipliers)

    def _by_subproblems(self, point: Point, y: Floats | None) -> Proposal:
        program, settings, monitor = self._program, self._settings, self._monitor
        subproblem = self._workspace.subproblem = self._workspace.subproblem or Subproblem(settings)
        self.point, hard = on_linear_rows(program, point, y is not None, settings, monitor)
        while True:
            y = self._no_multipliers if y is None else y
            iteration = Iteration(program, self.point, y, hard, subproblem, settings, monitor)
            outcome, y = self._follow(iteration), None
            if self._is_feasible():
                return self._proposal(outcome, iteration.nearby)
            self._restore(self.point, scaled=True)
            if not self._is_feasible() or outcome is Outcome.DIVERGED:
                return self._proposal(outcome)

    def _restore(self, point: Point, scaled: bool) -> Floats:
        """Move to a point of least violation, and give the multipliers that show it to be one."""
        program, settings, monitor = self._program, self._settings, self._monitor
        monitor.tally("restorations")
        point, hard = on_linear_rows(program, point, False, settings, monitor)
        weights = 1 / point.row_reach if scaled else np.ones(len(hard))
        restoration = Restoration(
            program, point, np.where(hard, np.inf, weights), settings, monitor
        )
        self._follow(restoration)
        self._y = self._no_multipliers
        return self._y if scaled or self._is_feasible() else restoration.proof()

    def _from_saddle(self, lower_point: Floats) -> Proposal:
        program, x = self._program, lower_point
        self._monitor.tally("saddles")
        if self._prefers_barrier:
            random = np.random.default_rng(self._settings.seed)
            x = x + JOLT * self.point.units * random.uniform(-1, 1, len(x))
        trial = program.evaluate(np.clip(x, program.lb, program.ub))
        point = program.differentiate(trial) or self.point
        if self._prefers_barrier:
            return self._by_barrier(point, WARM_MU, self._y)
        return self._by_subproblems(point, self._y)

    def _follow(self, stage: Stage) -> Outcome:
        """Advance the stage for as long as it moves."""
        monitor = self._monitor
        while (outcome := stage.advance()) in (Outcome.MOVED, Outcome.DIVERGED):
            monitor.count(self._allowance)
            self._arrive(stage)
            if monitor.observed:
                self._show()
            if outcome is Outcome.DIVERGED:
                break
        self._arrive(stage)
        return outcome

    def _arrive(self, stage: Stage) -> None:
        self.point, self._y = stage.point, stage.y
        if self.point.violation.sum() < self._least_violated.violation.sum():
            self._least_violated = self.point

    def _show(self) -> None:
        proposal = Proposal(self.point, self._y, Halt.STOPPED)
        figures = self._verifier.judge(proposal, self._monitor.deadline)[1].figures
        residuals = figures.primal, figures.dual, figures.complementarity
        self._monitor.show(self.point.x, self.point.f, residuals)

    def _is_feasible(self) -> bool:
        return infeasibility(self.point) <= self._tol

    def _proposal(self, outcome: Outcome, nearby: Sequence[Point] = ()) -> Proposal:
        """A stage that is stuck may be as near as rounding allows, which the verifier decides."""
        claim = Claim.UNBOUNDED if outcome is Outcome.DIVERGED else Claim.SOLVED
        return Proposal(self.point, self._y, claim, nearby)

    def _judge(self, proposal: Proposal) -> Judged:
        return self._verifier.judge(proposal, self._monitor.deadline)
