"""Fletcher's (1982) Sl1QP iteration.

At x, with H a model of the Lagrangian's Hessian, the step d minimizes

    g'd + d'Hd/2 + sum(rho_i * violation_i(c + Jd))

within the bounds and a box around x. It is taken if the merit function, f plus the weighted
violations, falls by a share of what the model predicts; otherwise the box shrinks.

Along a curved constraint a good step can raise the violation by O(|d|^2) and be refused (the
Maratos effect). A second-order correction solves the subproblem again with c(x + d) - Jd in place
of c, which leaves O(|d|^3) and so keeps the convergence quadratic.
"""

from collections import deque
from dataclasses import replace

import numpy as np

from boxqp.core.monitor import Monitor
from boxqp.core.nonlinear.conditions import (
    SPREAD,
    bend_of,
    infeasibility,
    measure,
    secant_bend,
)
from boxqp.core.nonlinear.matrices import zeros
from boxqp.core.nonlinear.program import Point, Program, Trial
from boxqp.linalg.types import Flags, Floats
from boxqp.nonlinear.hessians import choose_hessian
from boxqp.nonlinear.penalty import Penalty
from boxqp.nonlinear.stage import Outcome, has_converged
from boxqp.nonlinear.subproblem import Step, Subproblem
from boxqp.nonlinear.tangency import LEAP, leap, touched_rows
from boxqp.nonlinear.trust_region import ACCEPT, GOOD, MARGIN, SMALLEST, Radius
from boxqp.settings import Settings
from boxqp.verify.nonlinear import has_diverged

CORRECTIONS = 3
PATIENCE = 5  # steps too small to show in the merit function that may fail to help the residuals
BETTER = 1.1  # times the predicted fall: a step that gains so much is tried at greater lengths
EXTENSIONS = 2, 3, 5, 8
EXTENSION_COST = 0.1  # of the most that the step could change a curved row, in added violation
CUSP = 1e-6  # rounding in the multipliers' terms that shows them to grow without end
FINEST = 1e-12  # of a row's terms: only tol itself asks for a smaller violation
NEARBY = 5  # earlier points that are kept to show the curvature, where no Hessian is given
PROBE = 1e-3  # in units, the distance to a point that is made for that purpose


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
        self._precise = not program.differenced
        self._idle, self._least_residual, self._milestone = 0, np.inf, point
        self._first_reach, self._forgot_at = point.row_reach, np.inf
        self._random = np.random.default_rng(settings.seed)
        self.nearby: deque[Point] = deque(maxlen=NEARBY)
        self._arrive(point, y)

    def advance(self) -> Outcome:
        while True:
            if self._has_converged():
                return Outcome.SOLVED
            if self.figures.cusp > max(self._tol, CUSP) and self._is_feasible():
                return Outcome.STUCK
            if self._radius.value < SMALLEST or self._idle > PATIENCE:
                if self._refresh():
                    continue
                return Outcome.STUCK
            step, attainable = self._find_step()
            if attainable < 1e-3 * min(1.0, self._radius.value) and not self._is_feasible():
                return Outcome.STUCK
            if step is None:
                self._radius.adapt(-np.inf, np.inf)
                continue
            if self._adopt_multipliers(step):
                continue
            if self._try(step):
                diverged = has_diverged(self._program, self.point)
                return Outcome.DIVERGED if diverged else Outcome.MOVED

    def _arrive(self, point: Point, y: Floats) -> None:
        self.point, self.y = point, y
        self._H = self._hessian.at(point, y)
        self._bend = bend_of(self._H, point)
        self.figures = measure(self._program, point, y, self._bend, self._tol)
        self._posed = self._margin = 0.0
        self._adopted = self._probed = False

    def _is_feasible(self) -> bool:
        return infeasibility(self.point) <= self._tol

    def _has_converged(self) -> bool:
        if not self._precise and self.figures.worst <= max(1e-4, self._tol):
            self._sharpen()
        point = self.point
        # In other units a row's terms may be huge, and one more step is cheap here.
        share = max(self._tol / SPREAD, min(self._tol, FINEST))
        allowed = share * np.maximum(point.row_size, point.row_slope)
        is_exact = self._idle or (point.violation <= allowed + point.row_rounding).all()
        return (
            bool(is_exact) and has_converged(self.figures, self._tol) and self._is_confirmed(False)
        )

    def _is_confirmed(self, lenient: bool) -> bool:
        """Whether the tolerance is met without trust in a quasi-Newton matrix."""
        program, point = self._program, self.point
        bend = self._bend
        if program.unknown.any():
            known = bend_of(program.hessian(point, 1.0, self.y)[0], point)
            bend = np.maximum(known, secant_bend(point, self.y, self.nearby))
        elif not lenient:
            return True
        if measure(program, point, self.y, bend, self._tol, lenient).worst <= self._tol:
            return True
        return bool(program.unknown.any()) and self._probe() and self._is_confirmed(lenient)

    def _probe(self) -> bool:
        """Add a nearby point that differs in every variable, unless that has been done."""
        if self._probed:
            return False
        program, x, self._probed = self._program, self.point.x, True
        move = PROBE * self.point.units * self._random.uniform(0.5, 1, len(x))
        x = x + np.where(program.ub - x >= x - program.lb, move, -move) * (program.lb < program.ub)
        if probe := program.differentiate(program.evaluate(x)):
            self.nearby.append(probe)
        return probe is not None

    def _sharpen(self) -> None:
        """Change over to differences of second order."""
        self._precise = True
        self._arrive(self._program.differentiate(self.point) or self.point, self.y)

    def _refresh(self) -> bool:
        """When no step helps, mend what may be at fault; say whether there was anything."""
        if not self._precise:
            self._sharpen()
        elif self._is_confirmed(lenient=True):
            return False
        elif self.figures.worst < self._forgot_at / 2 and self._hessian.forget(self.point):
            self._forgot_at = self.figures.worst
            self._arrive(self.point, self.y)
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
        if self._adopted:
            return False
        worst = measure(self._program, self.point, step.y, self._bend, self._tol).worst
        if worst > min(self._tol, self.figures.worst / 2):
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
            noise = max(noise, 1e-12 * self.figures.scale if self._is_feasible() else 0.0)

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
            shifted = trial.c - point.J.dot(taken.d)
            second = self._subproblem.solve(penalty.rho, self._radius.value, self._monitor, shifted)
            corrected = None if second is None else program.evaluate(second.x)
            if second is None or rate(corrected) <= ratio:
                break
            self._monitor.tally("corrections")
            taken, trial, ratio = second, corrected, rate(corrected)

        reached = None
        if trial is not None and ratio >= ACCEPT and not np.array_equal(trial.x, point.x):
            trial, taken = self._pass_touched_limits(trial, taken)
            if ratio > BETTER and predicted > noise and trial.x is taken.x:
                trial = self._extended(trial, taken)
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
        self.nearby.append(point)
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

    def _extended(self, trial: Trial, step: Step) -> Trial:
        """Lengthen a step that gained more than its model said, for as long as that pays.

        Newton's steps fall short where the curvature fades, as in x^4, 1 / x and exp(x).
        """
        program, point, merit = self._program, self.point, self._penalty.merit
        allowed = np.maximum(trial.violation, point.violation) + point.row_rounding
        allowed += np.where(program.linear, 0.0, EXTENSION_COST * step.length * point.row_slope)
        for factor in EXTENSIONS:
            x = point.x + factor * step.d
            if (
                factor * step.length > 2 * self._radius.value
                or (x < program.lb).any()
                or (x > program.ub).any()
            ):
                break
            further = program.evaluate(x)
            if (
                further is None
                or merit(further) >= merit(trial)
                or (further.violation > allowed).any()
            ):
                break
            trial = further
        return trial

    def _is_correctable(self, trial: Trial, step: Step, predicted: float) -> bool:
        """Whether the rows' curvature costs a notable part of the predicted fall."""
        return bool(self._penalty.weights @ (trial.violation - step.violation) > 0.1 * predicted)
