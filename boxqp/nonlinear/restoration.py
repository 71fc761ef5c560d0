"""Minimize the sum of the violations, when the main iteration can reduce them no further.

This is the Sl1QP iteration with no objective and unit penalties. It ends at a feasible point, or
at a local minimum of the violation. A stationary point need not be one: at the origin, x'x = 1
has no slope. So points around it are tried before the program is called infeasible.
"""

from dataclasses import replace

import numpy as np

from boxqp.core.monitor import Monitor
from boxqp.linalg.types import Flags, Floats
from boxqp.nonlinear.hessians import choose_hessian
from boxqp.nonlinear.matrices import diagonal, largest, zeros
from boxqp.nonlinear.program import Point, Program, Trial
from boxqp.nonlinear.subproblem import Step, Subproblem
from boxqp.nonlinear.trust_region import ACCEPT, MARGIN, SMALLEST, Radius
from boxqp.settings import Settings

PROBES = 4  # random directions at each distance
DISTANCES = 1e-3, 1e-2, 1e-1, 1.0


class Restoration:
    def __init__(
        self, program: Program, point: Point, hard: Flags, settings: Settings, monitor: Monitor
    ) -> None:
        self._program, self._tol, self._monitor = program, settings.tol, monitor
        self._rho = np.where(hard, np.inf, 1.0)
        self._subproblem, self._radius = Subproblem(settings), Radius()
        self._random = np.random.default_rng(settings.seed)
        self.point = program.differentiate(point, True) or point
        self._y = np.sign(point.c - np.clip(point.c, program.l, program.u))
        rows_only = replace(program, unknown=np.r_[False, program.unknown[1:]])
        self._hessian = choose_hessian(rows_only, point, weight=0.0)

    def advance(self) -> bool:
        """Move to a point of less violation, and say whether there is one."""
        return self._descend() or self._probe()

    def is_stationary(self) -> bool:
        """Whether the linearization confirms that no short step reduces the violation."""
        point, n, radius = self.point, len(self.point.x), 1e-3
        self._subproblem.pose(self._program, point, np.zeros(n), zeros(n, n), radius)
        slope = max(largest(point.row_slope[self._y != 0]), point.violation.sum())
        step = self._subproblem.solve(self._rho / (radius * slope), radius, self._monitor)
        if step is None or not step.violation.any():
            return False
        return bool((point.violation - step.violation).sum() <= self._tol**0.5 * radius * slope)

    def _descend(self) -> bool:
        point, radius, n = self.point, self._radius, len(self.point.x)
        total = point.violation.sum()
        # A little curvature picks the shortest of the steps that are equally good.
        H = self._hessian.at(point, self._y) + diagonal(1e-6 * total / point.units**2)
        margin = 0.0
        while radius.value >= SMALLEST:
            self._subproblem.pose(self._program, point, np.zeros(n), H, radius.expected, margin)
            step = self._subproblem.solve(self._rho, radius.value, self._monitor, from_origin=True)
            if step is None:
                radius.adapt(-np.inf, np.inf)
                continue
            predicted = total - step.violation.sum() - step.change
            if predicted <= 1e-14 * total:
                break
            trial = self._corrected(step)
            ratio = -np.inf if trial is None else (total - trial.violation.sum()) / predicted
            moved = ratio >= ACCEPT and self._move(trial, step.y)
            undefined = trial is None or (ratio >= ACCEPT and not moved)
            if undefined and not margin and self._program.meets_bound(point.x, step.x):
                margin = MARGIN
                continue
            radius.adapt(ratio if moved else min(ratio, 0.0), step.length)
            if moved:
                return True
        return False

    def _corrected(self, step: Step) -> Trial | None:
        """The better of the step's end and its second-order correction."""
        trial = self._program.evaluate(step.x)
        if trial is None or trial.violation.sum() < self.point.violation.sum():
            return trial
        shifted = trial.c - self.point.J @ step.d
        second = self._subproblem.solve(self._rho, self._radius.value, self._monitor, shifted)
        return trial if second is None else self._program.evaluate(second.x) or trial

    def _probe(self) -> bool:
        point, n = self.point, len(self.point.x)
        hard_only = np.where(np.isinf(self._rho), np.inf, 0.0)
        for distance in np.repeat(DISTANCES, PROBES):
            # The projection of a random move keeps the bounds and the hard rows.
            pull = distance * self._random.uniform(-1, 1, n) / point.units
            self._subproblem.pose(self._program, point, pull, diagonal(point.units**-2), distance)
            step = self._subproblem.solve(hard_only, distance, self._monitor)
            trial = None if step is None else self._program.evaluate(step.x)
            lower = trial is not None and trial.violation.sum() < (1 - 1e-9) * point.violation.sum()
            if lower and self._move(trial, self._y):
                self._radius = Radius()
                return True
        return False

    def _move(self, trial: Trial | None, y: Floats) -> bool:
        reached = None if trial is None else self._program.differentiate(trial, True)
        if reached is not None:
            self._hessian.learn(self.point, reached, y)
            self.point, self._y = reached, y
        return reached is not None
