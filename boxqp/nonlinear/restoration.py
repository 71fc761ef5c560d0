"""Minimize the sum of the violations, when the main iteration can reduce them no further.

This is the Sl1QP iteration with no objective and fixed penalties. It ends at a feasible point, or
at a local minimum of the violation. A stationary point need not be one: at the origin, x'x = 1
has no slope. So points around it are tried before the program is called infeasible.
"""

import numpy as np

from boxqp.core.monitor import Monitor
from boxqp.core.nonlinear.conditions import infeasibility
from boxqp.core.nonlinear.matrices import added, diagonal, largest, zeros
from boxqp.core.nonlinear.program import Point, Program, Trial
from boxqp.linalg.types import Floats
from boxqp.nonlinear.hessians import choose_hessian
from boxqp.nonlinear.stage import Outcome
from boxqp.nonlinear.subproblem import Step, Subproblem
from boxqp.nonlinear.trust_region import ACCEPT, MARGIN, SMALLEST, Radius
from boxqp.settings import Settings
from boxqp.verify.nonlinear import PROBE

PROBES = 4  # random directions at each distance
DISTANCES = 1e-3, 1e-2, 1e-1, 1.0


class Restoration:
    """`rho` weighs the violations, and is infinite on the linear rows that stay met."""

    def __init__(
        self, program: Program, point: Point, rho: Floats, settings: Settings, monitor: Monitor
    ) -> None:
        self._program, self._tol, self._monitor = program, settings.tol, monitor
        self._rho, self._weights = rho, np.where(np.isinf(rho), 0.0, rho)
        self._subproblem, self._radius = Subproblem(settings), Radius()
        self._random = np.random.default_rng(settings.seed)
        self.point = (program.differenced and program.differentiate(point)) or point
        self.y = np.zeros(len(rho))
        self._y = self._weights * np.sign(point.c - np.clip(point.c, program.l, program.u))
        self._hessian = choose_hessian(program, point, weight=0.0)

    def advance(self) -> Outcome:
        if infeasibility(self.point) <= self._tol:
            return Outcome.SOLVED
        return Outcome.MOVED if self._descend() or self._probe() else Outcome.STUCK

    def proof(self) -> Floats:
        """The multipliers of the best short step in the linearization."""
        point, n = self.point, len(self.point.x)
        self._subproblem.pose(self._program, point, np.zeros(n), zeros(n, n), PROBE)
        size = PROBE * max(largest(point.row_slope[self._y != 0]), self._total(point))
        step = self._subproblem.solve(self._rho / size, PROBE, self._monitor)
        return self._y if step is None else step.y * size

    def _total(self, outcome: Trial | Step) -> float:
        return float(self._weights @ outcome.violation)

    def _descend(self) -> bool:
        point, radius, n = self.point, self._radius, len(self.point.x)
        total = self._total(point)
        # A little curvature picks the shortest of the steps that are equally good.
        H = added(self._hessian.at(point, self._y), diagonal(1e-6 * total / point.units**2))
        margin = 0.0
        while radius.value >= SMALLEST:
            self._subproblem.pose(self._program, point, np.zeros(n), H, radius.expected, margin)
            step = self._subproblem.solve(self._rho, radius.value, self._monitor, from_origin=True)
            if step is None:
                radius.adapt(-np.inf, np.inf)
                continue
            predicted = total - self._total(step) - step.change
            if predicted <= 1e-14 * total:
                break
            trial = self._corrected(step)
            ratio = -np.inf if trial is None else (total - self._total(trial)) / predicted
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
        if trial is None or self._total(trial) < self._total(self.point):
            return trial
        shifted = trial.c - self.point.J.dot(step.d)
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
            lower = trial is not None and self._total(trial) < (1 - 1e-9) * self._total(point)
            if lower and self._move(trial, self._y):
                self._radius = Radius()
                return True
        return False

    def _move(self, trial: Trial | None, y: Floats) -> bool:
        reached = self._program.differentiate(trial)
        if reached is not None:
            self._hessian.learn(self.point, reached, y)
            self.point, self._y = reached, y
        return reached is not None
