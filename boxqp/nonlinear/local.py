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
from boxqp.nonlinear.barrier.method import Barrier
from boxqp.nonlinear.barrier.primal_dual import COLD_MU, PrimalDual
from boxqp.nonlinear.iteration import Iteration
from boxqp.nonlinear.newton import Newton
from boxqp.nonlinear.restoration import Restoration
from boxqp.nonlinear.stage import Outcome, Stage
from boxqp.nonlinear.starts import Earlier, jolted, off_bounds, on_linear_rows
from boxqp.nonlinear.subproblem import Subproblem
from boxqp.result import SUCCESSES, Status
from boxqp.settings import Settings
from boxqp.verify.nonlinear import NonlinearVerifier, Proposal
from boxqp.verify.verdict import Judged

ITERATIONS = 1000, 3000  # where subproblems go first, and where barrier steps do
BARRIER_ORDER = 60  # variables and rows together, from which barrier steps go first
WARM_MU = 1e-4  # and the push from the bounds, near a solution
WARM_REACH, FINISH_REACH = 10.0, 0.5  # in units, of the first of Newton's steps
SADDLES = 20  # that are left in one attempt
JOLT = 1e-3  # in units: a random move off a saddle, which breaks the symmetries that remain
NEW_START = 0.1  # in units: the like, from a start that has led nowhere
# The share of the violation that is left when barrier steps take over from a restoration.
AFTER_BLOCK, AFTER_START = 0.9, 1e-3
ASTRAY = 500  # steps, after which an attempt that is still infeasible makes way for the next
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
        self._start = self._least_violated = self.point = start
        self._y = self._no_multipliers = np.zeros(len(start.c))
        self._has_least_violation = False
        self._order = len(start.x) + len(start.c)
        self._prefers_barrier = self._order >= BARRIER_ORDER and not program.unknown.any()
        self._allowance = monitor.allowance(ITERATIONS[self._prefers_barrier])

    def run(self, earlier: Earlier | None = None, persistent: bool = True) -> Judged:
        """Solve, warm if there is an earlier answer; once only unless `persistent`."""
        try:
            return self._first_settled(islice(self._attempts(earlier), None if persistent else 1))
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
            self._has_least_violation |= judged[1].status is Status.INFEASIBLE
            failures.append((judged, self.point))
        judged, self.point = min(failures, key=self._rank)
        return judged

    def _rank(self, failure: tuple[Judged, Point]) -> tuple[int, float]:
        """A feasible point is the most use, and next to it a verified least violation."""
        (_, verdict), point = failure
        if verdict.figures.primal <= self._tol:
            return 0, point.f
        return 1 if verdict.status is Status.INFEASIBLE else 2, float(point.violation.sum())

    def _attempts(self, earlier: Earlier | None) -> Iterator[Proposal]:
        """Ever more costly ways to a solution. Each is taken only if those before have failed."""
        start, is_large = self._start, self._order >= LARGE
        y0 = None if earlier is None else earlier.y
        if earlier is not None and not self._program.unknown.any():
            sides = earlier.sides(self._program, start.x)
            if proposal := self._by_newton(start, earlier.y, sides, WARM_REACH):
                yield proposal
            if is_large:
                yield self._by_barrier(start, WARM_MU, y0)
        if not self._prefers_barrier or (y0 is not None and not is_large):
            yield self._by_subproblems(start, y0)
            if self._is_feasible():
                return
        for proposal in self._by_barrier_from_each_start():
            yield proposal
            if self._is_feasible():
                yield self._by_subproblems(self.point, self._y)
                if self._prefers_barrier:  # it never lands on a bound where a slope is infinite
                    yield self._by_subproblems(start, None)
                return
        if not (self._prefers_barrier and self._has_least_violation):
            yield from self._after_restorations()

    def _by_barrier_from_each_start(self) -> Iterator[Proposal]:
        program, start = self._program, self._start
        yield self._by_barrier(start)
        if self._prefers_barrier:
            yield self._by_barrier(start, left=AFTER_START)
            yield self._by_barrier(jolted(program, start, start.x, NEW_START, self._settings.seed))

    def _after_restorations(self) -> Iterator[Proposal]:
        """Seek feasibility alone, from the best iterate and from the start; then give up."""
        for origin in dict.fromkeys([self._least_violated, self._start]):
            if not self._is_feasible():
                self._restore(origin, scaled=True)
        if not self._is_feasible():
            proof = self._restore(self._least_violated, scaled=False)
        if self._is_feasible():
            yield self._by_subproblems(self.point, None)
        else:
            yield Proposal(self.point, proof, Claim.INFEASIBLE)

    def _by_newton(self, point: Point, y: Floats, sides: Sides, reach: float) -> Proposal | None:
        newton = Newton(
            self._program, point, y, sides, reach, self._system, self._tol, self._monitor
        )
        return (
            self._proposal(outcome) if (outcome := self._follow(newton)) is Outcome.SOLVED else None
        )

    def _by_barrier(
        self, point: Point, mu: float = COLD_MU, y: Floats | None = None, left: float | None = None
    ) -> Proposal:
        """With `left`, the objective is ignored until only that share of the violation is left."""
        program, monitor, tol = self._program, self._monitor, self._tol
        if (inside := off_bounds(program, point, min(PUSH, mu))) is None:
            return self._by_subproblems(point, y)
        barrier = Barrier(PrimalDual(program, inside, y, mu, self._system, monitor), tol, monitor)
        patience = monitor.iterations + ASTRAY
        while True:
            if left is not None:
                monitor.tally("restorations")
                elastic = Elastic(barrier, left, tol, monitor)
                if self._follow(elastic, patience) is not Outcome.SOLVED:
                    return Proposal(self.point, elastic.proof, Claim.INFEASIBLE)
            outcome, left = self._follow(barrier, patience), None
            if outcome is Outcome.NEAR:
                if program.unknown.any():
                    return self._by_subproblems(self.point, self._y)
                if finished := self._by_newton(self.point, self._y, barrier.sides(), FINISH_REACH):
                    return finished
            elif outcome is Outcome.STUCK and not self._is_feasible():
                left = AFTER_BLOCK
            else:
                return self._proposal(outcome)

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
        self._monitor.tally("saddles")
        size = JOLT if self._prefers_barrier else 0.0
        point = jolted(self._program, self.point, lower_point, size, self._settings.seed)
        if self._prefers_barrier:
            return self._by_barrier(point, WARM_MU, self._y)
        return self._by_subproblems(point, self._y)

    def _follow(self, stage: Stage, patience: float = np.inf) -> Outcome:
        """Advance the stage while it moves; after `patience` steps, only near feasibility."""
        monitor = self._monitor
        while (outcome := stage.advance()) in (Outcome.MOVED, Outcome.DIVERGED):
            monitor.count(self._allowance)
            self._arrive(stage)
            if monitor.observed:
                self._show()
            if outcome is Outcome.DIVERGED:
                break
            if monitor.iterations > patience and infeasibility(self.point) > PUSH:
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
