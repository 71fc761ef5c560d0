"""Fletcher's (1982) Sl1QP iteration.

At x, with H a model of the Lagrangian's Hessian, the step d minimizes

    g'd + d'Hd/2 + sum(rho_i * violation_i(c + Jd))

within the bounds and a box around x. It is taken if the merit function, f plus the weighted
violations, falls by a share of what the model predicts; otherwise the box shrinks.

Along a curved constraint a good step can raise the violation by O(|d|^2) and be refused (the
Maratos effect). A second-order correction solves the subproblem again with c(x + d) - Jd in place
of c, which leaves O(|d|^3) and so keeps the convergence quadratic.
"""

from dataclasses import replace
from enum import Enum, auto

import numpy as np

from boxqp.core.monitor import Monitor
from boxqp.linalg.types import Flags, Floats
from boxqp.nonlinear.conditions import examine_second_order, infeasibility, is_rounding, measure
from boxqp.nonlinear.hessians import choose_hessian
from boxqp.nonlinear.matrices import largest, scaled, zeros
from boxqp.nonlinear.penalty import Penalty
from boxqp.nonlinear.program import Point, Program, Trial
from boxqp.nonlinear.subproblem import Step, Subproblem
from boxqp.nonlinear.tangency import LEAP, leap, touched_rows
from boxqp.nonlinear.trust_region import ACCEPT, GOOD, MARGIN, SMALLEST, Radius
from boxqp.result import Status
from boxqp.settings import Settings

CORRECTIONS = 3
PATIENCE = 5  # steps too small to show in the merit function that may fail to help the residuals
FAR = 1e15  # a variable that runs beyond this, with no bound in its way, diverges


class Outcome(Enum):
    MOVED = auto()
    SOLVED = auto()
    DIVERGED = auto()
    STUCK = auto()


class Iteration:
    """Minimizes from a point that meets the `hard` rows, which are linear."""

    def __init__(
        self,
        program: Program,
        point: Point,
        y: Floats,
        hard: Flags,
        subproblem: Subproblem,
        settings: Settings,
        monitor: Monitor,
    ) -> None:
        self._program, self._tol, self._monitor = program, settings.tol, monitor
        self._subproblem, self._feasibility = subproblem, Subproblem(settings)
        self._hessian, self._penalty = choose_hessian(program, point), Penalty(point, hard)
        self._radius = Radius()
        self._precise = not program.differenced.any()
        self._idle, self._least_residual, self._milestone = 0, np.inf, point
        self._first_reach, self._far = point.row_reach, max(FAR, 1e3 * largest(point.x))
        self._forgot_at = np.inf
        self.status = Status.STATIONARY
        self._arrive(point, y)
        curvature = largest(scaled(point.units, self._H, point.units))
        sizes = abs(point.f), largest(point.g * point.units), curvature
        self._objective_scale = min(1.0, max(sizes)) or 1.0

    def advance(self) -> Outcome:
        """Take one step, or find that none is needed or possible."""
        while True:
            if self._has_converged() and self._is_minimum():
                return Outcome.SOLVED
            if self._radius.value < SMALLEST or self._idle > PATIENCE:
                if self._refresh():
                    continue
                return Outcome.SOLVED if self._is_acceptable() else Outcome.STUCK
            step, attainable = self._find_step()
            if attainable < 1e-3 * min(1.0, self._radius.value) and not self._is_feasible():
                return Outcome.STUCK
            if step is None:
                self._radius.adapt(-np.inf, np.inf)
                continue
            if self._adopt_multipliers(step):
                continue
            if self._try(step):
                return Outcome.DIVERGED if self._has_diverged() else Outcome.MOVED

    def _is_acceptable(self) -> bool:
        """Whether the point meets the tolerance, as far as rounding lets it."""
        figures = self.figures
        return (
            self._precise
            and max(figures.primal, figures.complementarity) <= self._tol
            and is_rounding(self._program, self.point, figures, self._H, self._tol)
        )

    def _arrive(self, point: Point, y: Floats) -> None:
        self.point, self._y = point, y
        self.figures = measure(self._program, point, y, self._tol)
        self._H = self._hessian.at(point, y)
        self._posed = self._margin = 0.0
        self._adopted = False
        self._finding: Status | None = None
        self._examined = False

    def _is_feasible(self) -> bool:
        return infeasibility(self.point) <= self._tol

    def _has_diverged(self) -> bool:
        x, program = self.point.x, self._program
        unlimited = np.isinf(np.where(x > 0, program.ub, program.lb))
        return largest(x[unlimited]) > self._far or self.point.f < -1e100

    def _has_converged(self) -> bool:
        if not self._precise and self.figures.worst <= max(1e-4, self._tol):
            self._sharpen()
        # Beyond the tolerance itself, allow for a small objective and for large variables, and let
        # no slope against a bound hide the others.
        units = self.point.units
        scale = max(self._objective_scale, largest((self.point.g * units)[self.figures.z == 0]))
        return (
            self.figures.worst <= self._tol
            and largest(self.figures.gradient * units) <= self._tol * scale
        )

    def _is_minimum(self) -> bool:
        if not self._examined:
            self._examined, self._finding = True, Status.STATIONARY
            if self._hessian.is_exact:
                self._finding = examine_second_order(
                    self._program, self.point, self.figures, self._H, self._monitor.deadline
                )
        self.status = self._finding or Status.STATIONARY
        return self._finding is not None

    def _sharpen(self) -> None:
        """Change over to differences of second order."""
        self._precise = True
        self._arrive(self._program.differentiate(self.point, True) or self.point, self._y)

    def _refresh(self) -> bool:
        """When no step helps, mend what may be at fault; say whether there was anything."""
        if not self._precise:
            self._sharpen()
        elif self._is_acceptable():
            self._is_minimum()
            return False
        elif self.figures.worst < self._forgot_at / 2 and self._hessian.forget(self.point):
            self._forgot_at = self.figures.worst
            self._arrive(self.point, self._y)
        else:
            return False
        self._radius, self._idle = Radius(), 0
        return True

    def _find_step(self) -> tuple[Step | None, float]:
        point, radius = self.point, self._radius
        if not radius.expected <= self._posed <= 100 * radius.expected:
            self._posed = radius.expected
            self._subproblem.pose(self._program, point, point.g, self._H, self._posed, self._margin)

        def solve(rho: Floats) -> Step | None:
            step = self._subproblem.solve(rho, radius.value, self._monitor)
            if step is not None and step.change > self._noise() + (
                np.where(np.isinf(rho), np.abs(step.y), rho) @ (point.violation - step.violation)
            ):
                return self._subproblem.solve(rho, radius.value, self._monitor, from_origin=True)
            return step

        def solve_for_feasibility(rho: Floats) -> Step | None:
            n = len(point.x)
            self._feasibility.pose(self._program, point, np.zeros(n), zeros(n, n), radius.expected)
            return self._feasibility.solve(rho / radius.expected, radius.value, self._monitor)

        return self._penalty.steer(point, solve, solve_for_feasibility)

    def _adopt_multipliers(self, step: Step) -> bool:
        """Take the step's multipliers at the present point, if they show it to be a solution."""
        if self._adopted or self.figures.worst <= self._tol:
            return False
        if measure(self._program, self.point, step.y, self._tol).worst > self._tol:
            return False
        self._arrive(self.point, step.y)
        self._adopted = True
        return True

    def _noise(self) -> float:
        point = self.point
        return point.objective_rounding + float(self._penalty.weights @ point.row_rounding) + 1e-300

    def _try(self, step: Step) -> bool:
        """Move by the step or a correction of it, if the merit function agrees."""
        point, program, penalty = self.point, self._program, self._penalty
        predicted, noise = penalty.predicted(point, step), self._noise()
        if predicted <= noise:
            self._idle += 1
            noise = max(noise, 1e-12 * self._objective_scale if self._is_feasible() else 0.0)

        wild = step.violation + np.maximum(point.row_reach, self._first_reach)

        def rate(trial: Trial | None) -> float:
            # A row that was inactive has no weight, and would let the step go anywhere.
            if trial is None or (trial.violation > wild).any():
                return -np.inf
            fall = penalty.merit(point) - penalty.merit(trial)
            return (fall + noise) / (max(predicted, 0.0) + noise)

        taken, trial = step, program.evaluate(step.x)
        ratio = rate(trial)
        for _ in range(CORRECTIONS):
            if trial is None or ratio >= GOOD or not self._is_correctable(trial, taken, predicted):
                break
            shifted = trial.c - point.J @ taken.d
            second = self._subproblem.solve(penalty.rho, self._radius.value, self._monitor, shifted)
            corrected = None if second is None else program.evaluate(second.x)
            if second is None or rate(corrected) <= ratio:
                break
            self._monitor.tally("corrections")
            taken, trial, ratio = second, corrected, rate(corrected)

        reached = None
        if trial is not None and ratio >= ACCEPT and not np.array_equal(trial.x, point.x):
            trial, taken = self._pass_touched_limits(trial, taken)
            reached = program.differentiate(trial, self._precise)
        undefined = trial is None or (ratio >= ACCEPT and reached is None)
        if undefined and not self._margin and program.meets_bound(point.x, taken.x):
            # As with log(x). A smaller box would hold back every variable for the sake of one.
            self._margin, self._posed = MARGIN, 0.0
            return False
        self._radius.adapt(ratio if reached else min(ratio, 0.0), step.length)
        if reached is None:
            if not self._precise and self._radius.value < 1e-6:
                self._refresh()
            return False
        self._hessian.learn(point, reached, taken.y)
        penalty.relax(point, taken)
        self._arrive(reached, taken.y)
        # At a kink, steps within the noise climb, and the fall back again is no progress.
        fell = predicted > noise and penalty.merit(reached) < penalty.merit(self._milestone)
        if fell or self.figures.worst < 0.9 * self._least_residual:
            self._idle, self._least_residual, self._milestone = 0, self.figures.worst, reached
        elif predicted > noise:
            self._idle += 1
        return True

    def _pass_touched_limits(self, trial: Trial, step: Step) -> tuple[Trial, Step]:
        """The step's end, or a better point beyond limits that its rows only touch."""
        program, point, merit = self._program, self.point, self._penalty.merit
        touched = touched_rows(program, point, trial, step.y)
        far = leap(program, point, trial) if touched.any() else None
        if far is None or merit(far) >= merit(trial):
            return trial, step
        # Rows without a weight, and the hard ones, must not pay for the gain.
        guarded = touched | program.linear | (step.y == 0)
        if (far.violation > trial.violation + LEAP * point.row_rounding)[guarded].any():
            return trial, step
        return far, replace(step, y=np.where(touched, 0.0, step.y))

    def _is_correctable(self, trial: Trial, step: Step, predicted: float) -> bool:
        """Whether the rows' curvature costs a notable part of the predicted fall."""
        return bool(self._penalty.weights @ (trial.violation - step.violation) > 0.1 * predicted)
