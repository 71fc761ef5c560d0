"""Newton's method on a working set, from a point that is near a solution.

The limits in the set are equations and the others are left out, so a step solves

    [H  J'] [d ]     [g + J'y  ]
    [J  0 ] [dy] = - [c - limit]

If d passes a limit, or a multiplier has the wrong sign, all those limits change sides at once and
the system is solved again. The step then solves the subproblem of SQP exactly. Nothing here makes
a poor start converge: the steps must shrink, or the stage gives up.
"""

import numpy as np

from boxqp.core.monitor import Monitor
from boxqp.core.nonlinear.conditions import bend_of, infeasibility, measure
from boxqp.core.nonlinear.matrices import is_finite, largest
from boxqp.core.nonlinear.program import Point, Program
from boxqp.core.nonlinear.saddle_system import SaddleSystem
from boxqp.linalg.types import Floats, Sides
from boxqp.nonlinear.inertia import Convexifier
from boxqp.nonlinear.stage import Outcome, has_converged

EXCHANGES = 8  # of the working set, for one step
CONTRACTION = 0.7  # of a step's length; at a double root it is 1/2, and at a triple one 2/3
SHIFTS = 1e-8, 1e-3  # the first and the largest, which serve where the solution is not isolated
GIVE = 1e-13  # of a row, so that one which nearly depends on others keeps its multiplier
SLIGHT = 1e-3  # times tol: a smaller violation or multiplier changes no side


class Newton:
    """`sides` has -1, 0 or 1 for each variable and then each row. `reach` limits the first step."""

    def __init__(
        self,
        program: Program,
        point: Point,
        y: Floats,
        sides: Sides,
        reach: float,
        system: SaddleSystem,
        tol: float,
        monitor: Monitor,
    ) -> None:
        self._program, self._system, self._tol, self._monitor = program, system, tol, monitor
        self._convexifier = Convexifier(system, monitor, SHIFTS[0])
        self._lower = np.concatenate([program.lb, program.l])
        self._upper = np.concatenate([program.ub, program.u])
        self._fixed = self._lower == self._upper
        finite = np.isfinite(np.where(sides > 0, self._upper, self._lower))
        self._sides = np.where(self._fixed, -1, sides * finite)
        self.point, self.y, self._reach = point, y, reach
        self._scale = point.objective_reach

    def advance(self) -> Outcome:
        program, point, n = self._program, self.point, len(self.point.x)
        self._H = program.hessian(point, 1.0, self.y)[0]
        if self._has_converged():
            return Outcome.SOLVED
        self._system.load(self._H, point.J)
        step = self._find_step(self._scale)
        if step is None or (length := largest(step[0] / point.units)) > self._reach:
            return Outcome.STUCK
        if not length:
            self.y = step[1]
            return Outcome.SOLVED if self._has_converged() else Outcome.STUCK
        x = np.where(self._sides[:n] == 0, point.x + step[0], self._limits()[:n])
        reached = program.differentiate(program.evaluate(np.clip(x, program.lb, program.ub)))
        if reached is None:
            return Outcome.STUCK
        self.point, self.y, self._reach = reached, step[1], CONTRACTION * length
        self._monitor.tally("newton_steps")
        return Outcome.MOVED

    def _has_converged(self) -> bool:
        point, n = self.point, len(self.point.x)
        on_bounds = (point.x == self._limits()[:n]) | (self._sides[:n] == 0)
        if not on_bounds.all() or infeasibility(point) > self._tol:
            return False
        figures = measure(self._program, point, self.y, bend_of(self._H, point), self._tol)
        self._scale = figures.scale or self._scale
        return has_converged(figures, self._tol)

    def _limits(self) -> Floats:
        return np.where(self._sides > 0, self._upper, self._lower)

    def _find_step(self, scale: float) -> tuple[Floats, Floats] | None:
        """The step and the rows' multipliers, once the working set agrees with them."""
        point, H, n = self.point, self._H, len(self.point.x)
        values = np.concatenate([point.x, point.c])
        units = np.concatenate([point.units, point.row_reach])
        metric = np.concatenate([scale / point.units**2, np.zeros(len(point.c))])
        diagonal = np.concatenate([np.zeros(n), GIVE * point.row_reach**2 / scale])
        slight = SLIGHT * self._tol
        for _ in range(EXCHANGES):
            held = self._sides != 0
            included = np.concatenate([~held[:n], held[n:]])
            if not self._convexifier.factorize(diagonal, metric, included, SHIFTS[1]):
                return None
            gaps = np.where(held, self._limits() - values, 0.0)
            gaps[n:][np.abs(gaps[n:]) <= point.row_rounding / 16] = 0.0
            y, d = self.y * held[n:], gaps[:n]
            solution = self._system.solve(
                np.concatenate(
                    [-point.lagrangian_gradient(y) - H.dot(d), gaps[n:] - point.J.dot(d)]
                )
            )
            if not is_finite(solution):
                return None
            y, d = y + solution[n:], d + solution[:n]
            multipliers = np.concatenate([-point.lagrangian_gradient(y) - H.dot(d), y])
            reached = values + np.concatenate([d, point.J.dot(d)])
            wrong = (self._sides * multipliers * units < -slight * scale) & ~self._fixed
            above = ~held & (reached > self._upper + slight * units)
            below = ~held & (reached < self._lower - slight * units)
            if not (wrong | above | below).any():
                return d, y
            self._sides = self._sides * ~wrong + above - below
        return None
