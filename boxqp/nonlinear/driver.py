"""Solve a nonlinear program: meet the linear rows, iterate, and say how it ended."""

import numpy as np

from boxqp.api.driver import Driver
from boxqp.core.monitor import HALTS, Monitor, halt_of
from boxqp.core.start import Start
from boxqp.inputs.assembly import assemble
from boxqp.linalg.types import Flags, Floats
from boxqp.nonlinear.conditions import Figures, infeasibility, measure
from boxqp.nonlinear.iteration import Iteration, Outcome
from boxqp.nonlinear.matrices import diagonal, is_finite, zeros
from boxqp.nonlinear.newton import Newton
from boxqp.nonlinear.program import Point, Program
from boxqp.nonlinear.restoration import Restoration
from boxqp.nonlinear.subproblem import Subproblem
from boxqp.result import MESSAGES, Result, Status
from boxqp.settings import DEFAULTS, Settings

ITERATIONS = 1000
SLIGHT = 0.1  # a violation that a step of this length mends
# Where a function is undefined on a bound, a projection keeps the widest that the rows allow.
MARGINS = 0.0, 1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7
_MESSAGES = MESSAGES | {
    Status.LOCALLY_OPTIMAL: (
        "The first- and second-order necessary conditions of a local optimum hold; another start"
        " may give a better one."
    ),
    Status.STATIONARY: (
        "The first-order conditions of a local optimum hold; the second-order ones are not proved."
    ),
    Status.INFEASIBLE: (
        "The problem is locally infeasible: x is a point of least violation among those around"
        " it. If a feasible point exists, start closer to it."
    ),
    Status.UNBOUNDED: "The iterates diverge, so the problem seems unbounded; bound the variables.",
    Status.NUMERICAL_ERROR: (
        "No step makes progress, and the point could not be verified to the tolerance. Check that"
        " the functions are smooth and the derivatives given and right, rescale, or raise tol."
    ),
}


class UndefinedStart(ValueError):
    """A function or a derivative is not finite at the start. `row` is None for the objective."""

    def __init__(self, row: int | None, derivative: bool) -> None:
        self.row, self.derivative = row, derivative
        super().__init__(self.describe("the objective" if row is None else f"constraint {row}"))

    def describe(self, name: str) -> str:
        return (
            f"{'the gradient of ' if self.derivative else ''}{name} is not finite at the starting"
            " point: start where it is defined, or set bounds that keep it so"
        )


def solve_program(
    program: Program,
    x0: Floats,
    settings: Settings,
    y0: Floats | None = None,
    subproblem: Subproblem | None = None,
) -> tuple[Result, Floats]:
    """Minimize from x0, and give the result with the gradient of f there.

    A re-solve may bring the multipliers `y0` and the `subproblem` of the solve before.
    """
    for name in "method", "search":
        if (value := getattr(settings, name)) != getattr(DEFAULTS, name):
            raise ValueError(f"{name}={value!r} is for QPs, but this problem is nonlinear")
    n, m = len(x0), len(program.l)
    limits = assemble(None, np.zeros(n), zeros(m, n), program.l, program.u, program.lb, program.ub)
    if limits.crossed():
        return Driver(settings).solve(limits, Start(x0)), np.full(n, np.nan)
    monitor = Monitor(limits, settings)
    monitor.announce("sqp")
    run = _Run(program, _first_point(program, x0), settings, monitor)
    try:
        status = run.finish(y0, subproblem or Subproblem(settings))
    except HALTS as halt:
        status = halt_of(halt).value
    point, figures = run.point, run.figures
    gradient = np.where(point.steep, np.copysign(np.inf, point.g), point.g)
    result = Result(
        point.x,
        figures.y,
        np.where(point.steep, -gradient, figures.z),
        point.f,
        status,
        _MESSAGES[status],
        monitor.method,
        monitor.iterations,
        monitor.factorizations,
        monitor.deadline.elapsed(),
        figures.primal,
        figures.dual,
        figures.complementarity,
        figures.active_rows,
        figures.active_bounds,
        None,
        monitor.statistics,
        point.violation,
    )
    monitor.conclude(result)
    return result, gradient


def _first_point(program: Program, x0: Floats) -> Point:
    """x0 within the bounds or, where a function such as log is undefined on them, just inside."""
    x = np.clip(x0, program.lb, program.ub)
    margin = 1e-2 * np.minimum(np.maximum(1.0, np.abs(x)), program.ub - program.lb)
    for start in x, np.clip(x, program.lb + margin, program.ub - margin):
        trial = program.evaluate(start)
        if trial and (point := program.differentiate(trial, False)):
            return point
    f, c = program.functions.values(start)
    if trial is not None:
        g, J = program.functions.derivatives(start, False)
        f, c = 0.0 if is_finite(g) else np.nan, abs(J) @ np.ones(len(x))
    row = int(np.argmin(np.isfinite(c))) if np.isfinite(f) else None
    raise UndefinedStart(row, derivative=trial is not None)


class _Run:
    """Passes from one kind of iteration to the next, and holds the last point of any."""

    def __init__(self, program: Program, point: Point, settings: Settings, monitor: Monitor):
        self._program, self._settings, self._monitor = program, settings, monitor
        self._allowance = monitor.allowance(ITERATIONS)
        self.point = point
        self.figures = measure(program, point, np.zeros(len(point.c)), settings.tol)

    def finish(self, y0: Floats | None, subproblem: Subproblem) -> Status:
        program, settings, monitor = self._program, self._settings, self._monitor
        hard = self._meet_linear_rows(resumed=y0 is not None)
        y = np.zeros(len(hard)) if y0 is None else y0
        if y0 is None and hard.all() and Newton.applies(program):
            newton = Newton(program, self.point, settings.tol, monitor)
            while newton.advance():
                self._record(newton.point, newton.figures)
            y = newton.figures.y
        while True:
            iteration = Iteration(program, self.point, y, hard, subproblem, settings, monitor)
            while (outcome := iteration.advance()) is Outcome.MOVED:
                self._record(iteration.point, iteration.figures)
            self.point, self.figures = iteration.point, iteration.figures
            if outcome is Outcome.SOLVED:
                return iteration.status
            feasible = infeasibility(self.point) <= settings.tol
            if not feasible and (failure := self._restore(hard)):
                return failure
            if outcome is Outcome.DIVERGED:
                return Status.UNBOUNDED
            if feasible:
                return Status.NUMERICAL_ERROR
            y = np.zeros(len(y))

    def _restore(self, hard: Flags) -> Status | None:
        """Move to a feasible point, or give the reason why none was found."""
        program, settings = self._program, self._settings
        restoration = Restoration(program, self.point, hard, settings, self._monitor)
        self._monitor.tally("restorations")
        while restoration.advance():
            point = restoration.point
            self._record(point, measure(program, point, np.zeros(len(hard)), settings.tol))
            if infeasibility(point) <= settings.tol:
                return None
        return Status.INFEASIBLE if restoration.is_stationary() else Status.NUMERICAL_ERROR

    def _record(self, point: Point, figures: Figures) -> None:
        self._monitor.count(self._allowance)
        self.point, self.figures = point, figures
        if self._monitor.observed:
            residuals = figures.primal, figures.dual, figures.complementarity
            self._monitor.show(point.x, point.f, residuals)

    def _meet_linear_rows(self, resumed: bool) -> Flags:
        """Move to the nearest point that meets the linear rows; return the rows that are met."""
        program, point = self._program, self.point
        missed = program.linear & (point.violation > point.row_rounding)
        # Next to an earlier solution the first step meets them, which saves a subproblem.
        slight = resumed & (point.violation <= SLIGHT * point.row_slope)
        if slight[missed].all():
            return program.linear & ~missed
        projection = Subproblem(self._settings)
        rho, distance = np.where(program.linear, np.inf, 0.0), diagonal(point.units**-2)
        for margin in MARGINS:
            projection.pose(program, point, np.zeros(len(point.x)), distance, 1.0, margin)
            step = projection.solve(rho, np.inf, self._monitor)
            if step is None:
                if margin:
                    continue
                break
            trial = program.evaluate(step.x)
            if trial and (reached := program.differentiate(trial, False)):
                self.point = reached
                self.figures = measure(program, reached, self.figures.y, self._settings.tol)
                return program.linear
            if not program.meets_bound(point.x, step.x):
                break
        return np.zeros_like(missed)
