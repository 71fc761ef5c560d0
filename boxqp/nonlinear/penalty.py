"""The penalties of the subproblem, and the weights of the merit function.

The subproblem's penalty is steered (Byrd, Nocedal and Waltz 2008): it rises until the step meets
the linearized rows or, if nothing in the trust region does, gains a share of what can be gained.
While the rows are consistent this ends at the QP with hard rows, so that QP is tried first.

A step that meets a row solves the subproblem for any penalty on it above |y_i|. So the merit
function f + sum(weight_i * violation_i) takes weights just above the multipliers, as Powell (1978)
does. Larger ones would refuse good steps along curved constraints.
"""

from collections.abc import Callable

import numpy as np

from boxqp.core.nonlinear.matrices import largest
from boxqp.core.nonlinear.program import Point, Trial
from boxqp.linalg.types import Flags, Floats
from boxqp.nonlinear.subproblem import Step

RAISES = 8  # the most tenfold rises in one iteration
SHARE = 0.3  # of the best gain in feasibility, that a step must make
MARGIN = 1.5  # of a weight over its multiplier
FREE_FALLS = 50  # after so many steps the weights fall ever more slowly, which rules out cycles


class Penalty:
    """`rho` is the penalty of the last step. It is infinite on the `hard` rows."""

    def __init__(self, point: Point, hard: Flags) -> None:
        self.weights, self.rho = np.zeros(len(hard)), np.full(len(hard), np.inf)
        self._hard = hard
        self._level = 10 * point.objective_reach
        self._hopeful = True
        self._steps = 0

    def merit(self, trial: Trial) -> float:
        return trial.f + float(self.weights @ trial.violation)

    def predicted(self, point: Point, step: Step) -> float:
        """The fall in the merit function that the model expects of the step."""
        return float(self.weights @ (point.violation - step.violation)) - step.change

    def steer(
        self,
        point: Point,
        solve: Callable[[Floats], Step | None],
        solve_for_feasibility: Callable[[Floats], Step | None],
    ) -> tuple[Step | None, float]:
        """A step, and the share of the violation that the best step for feasibility removes."""
        scale = 1 / point.row_reach
        violation = float(scale @ point.violation)
        tried_hard = self._hopeful or not violation
        if tried_hard:
            self.rho = np.full(len(scale), np.inf)
            step = solve(self.rho)
            if step is not None:
                needed = MARGIN * largest(step.y / scale)
                if (point.violation > point.row_rounding).any():
                    needed = max(needed, 2 * step.change / violation)
                self._level = max(self._level, needed)
                self._weigh(point, step)
                return step, 1.0
        least: float | None = None
        for rise in range(RAISES + 1):
            self._level *= 10 if rise else 1
            self.rho = np.where(self._hard, np.inf, self._level * scale)
            step = solve(self.rho)
            if step is None:
                return None, 1.0
            left = float(scale @ step.violation)
            enough = not left or (tried_hard and left <= (1 - SHARE) * violation)
            if not enough and least is None:
                best = solve_for_feasibility(np.where(self._hard, np.inf, scale))
                least = left if best is None else min(left, float(scale @ best.violation))
            if not enough and (not least or violation - left < SHARE * (violation - least)):
                continue
            gain = violation - left
            if gain <= 1e-10 * violation or step.change <= 0.9 * self._level * gain:
                break
            if violation <= scale @ point.row_rounding:
                break
        assert step is not None
        self._hopeful = left <= (1 - SHARE) * violation
        self._weigh(point, step)
        return step, 1 - least / violation if least and violation else 1.0

    def relax(self, point: Point, step: Step) -> None:
        """After a step is taken, let a penalty far above the multipliers fall."""
        self._steps += 1
        needed = largest((step.y * point.row_reach)[~self._hard])
        if self._steps <= FREE_FALLS and 0 < 100 * needed < self._level:
            self._level = max(100 * needed, self._level / 10)

    def _weigh(self, point: Point, step: Step) -> None:
        ceiling = np.where(self._hard, 0.0, self._level / point.row_reach)
        needed = MARGIN * np.abs(step.y)
        fall = 0.7 * min(1.0, FREE_FALLS / (self._steps + 1)) ** 2
        weights = np.maximum(needed, self.weights + fall * (needed - self.weights))
        self.weights = np.where(self._hard, needed, np.minimum(ceiling, weights))
        gains = point.violation - step.violation
        # With negative curvature the multipliers need not outweigh the rise in the objective.
        shortfall = step.change - 0.9 * (self.weights @ gains)
        spare = np.maximum(ceiling - self.weights, 0.0)
        if shortfall > 0 and spare @ gains > 0:
            self.weights += min(1.0, 2 * shortfall / (spare @ gains)) * spare
