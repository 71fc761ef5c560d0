"""Newton's method with a line search, for a program whose rows are linear equations Ax = b.

After Gould (1995, section 2), the direction d and the multipliers y solve

    [H + E  A'] [d]   [  -g  ]
    [  A    0 ] [y] = [b - Ax]

where the factorization chooses E: zero if H is positive definite on the null space of A, and
otherwise enough to make it so. That is one factorization where a subproblem takes many.

These steps only lead the way. The main iteration goes on from where they end, so it is the one
to deal with bounds, saddles and divergence, and to grant a status.
"""

import numpy as np

from boxqp.core.monitor import Monitor
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.kkt import KKT
from boxqp.linalg.types import Floats
from boxqp.nonlinear.conditions import measure
from boxqp.nonlinear.matrices import is_finite, is_large, largest
from boxqp.nonlinear.program import Point, Program, Trial
from boxqp.nonlinear.trust_region import ACCEPT

MODIFIED_STEPS = 100  # with a large E they can crawl, as steepest descent does
LONGEST = 10  # the first trial of a line search, in the variables' units
TRIALS = 20
REMOTE = 1e10


class Newton:
    """Descends from a point that meets the rows."""

    def __init__(self, program: Program, point: Point, tol: float, monitor: Monitor) -> None:
        self._program, self._tol, self._monitor = program, tol, monitor
        self._kkt: KKT | None = None
        self._modified_steps, self._stalled = 0, False
        self.point = point
        self.figures = measure(program, point, np.zeros(len(point.c)), tol)

    @staticmethod
    def applies(program: Program) -> bool:
        return bool((program.linear & (program.l == program.u)).all() and not program.unknown.any())

    def advance(self) -> bool:
        """Take a step, and say whether there was one to take."""
        program, point = self._program, self.point
        inside = self._is_inside(np.zeros_like(point.x))
        if self.figures.worst <= self._tol or self._stalled or not inside:
            return False
        if largest(point.x) > REMOTE or (direction := self._find_direction()) is None:
            return False
        d, y, modified = direction
        trial = self._search(d, modified)
        reached = None if trial is None else program.differentiate(trial, True)
        if reached is None:
            return False
        figures = measure(program, reached, y, self._tol)
        unseen = point.f - reached.f <= point.objective_rounding
        self._stalled = unseen and figures.worst > self.figures.worst / 2
        self.point, self.figures = reached, figures
        self._monitor.tally("newton_steps")
        return True

    def _find_direction(self) -> tuple[Floats, Floats, bool] | None:
        """d, y and whether H was modified; or None where a subproblem does better."""
        point, n, monitor = self.point, len(self.point.x), self._monitor
        hessian = self._program.functions.hessian(point.x, 1.0, np.zeros(len(point.c)))
        if not is_finite(hessian):
            return None
        H, A = Matrix.of(hessian), Matrix.of(point.J)
        if self._kkt is None or not self._kkt.fits(H, A):
            self._kkt = KKT(H, A, monitor.deadline)
        self._kkt.factorize(H, A, monitor.deadline)
        monitor.factorizations += 1
        modified = bool(self._kkt.modification.any())
        self._modified_steps += modified
        # A small subproblem is cheap, and uses negative curvature where E only hides it.
        if self._modified_steps > (MODIFIED_STEPS if is_large(hessian, len(point.c)) else 0):
            return None
        solution = self._kkt.solve(np.r_[-point.g, self._program.l - point.c])
        return (solution[:n], solution[n:], modified) if is_finite(solution) else None

    def _search(self, d: Floats, modified: bool) -> Trial | None:
        """A point along d that is lower by Armijo's test, unless a bound is in the way."""
        point, slope = self.point, float(self.point.g @ d)
        step = LONGEST / max(largest(d / point.units), LONGEST)
        if slope > point.objective_rounding or not d.any() or not self._is_inside(step * d):
            return None
        for attempt in range(TRIALS):
            trial = self._program.evaluate(point.x + step * d)
            rise = np.inf if trial is None else trial.f - point.f
            if trial is not None and rise <= ACCEPT * step * slope + point.objective_rounding:
                return self._extend(trial, step * d) if modified and not attempt else trial
            step *= min(0.5, max(0.1, -step * slope / (2 * (rise - step * slope))))
        return None

    def _extend(self, trial: Trial, move: Floats) -> Trial:
        """E shortens the step, so double it for as long as that pays."""
        while largest(move / self.point.units) < LONGEST and self._is_inside(move := 2 * move):
            further = self._program.evaluate(self.point.x + move)
            if further is None or further.f >= trial.f:
                break
            trial = further
        return trial

    def _is_inside(self, move: Floats) -> bool:
        x = self.point.x + move
        return bool(((self._program.lb < x) & (x < self._program.ub)).all())
