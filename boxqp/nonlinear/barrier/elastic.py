"""When a line search fails, take barrier steps on the violation alone.

    minimize  weight * |r|^2 + nearness * |(x - centre) / units|^2
    subject to  l <= c(x) - row_units * r <= u

always has a step. The iterates stay off the bounds, where a final time of zero would hold them.
Squares spread the violation along a trajectory, where a plain sum would leave it in one jump.
"""

from typing import Any

import numpy as np

from boxqp.core.monitor import Monitor
from boxqp.core.nonlinear.matrices import Pattern, coordinates, largest
from boxqp.core.nonlinear.program import Point, Program, Slopes
from boxqp.core.nonlinear.saddle_system import SaddleSystem
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Floats
from boxqp.nonlinear.barrier.method import Barrier
from boxqp.nonlinear.barrier.primal_dual import PrimalDual
from boxqp.nonlinear.hessians import choose_hessian
from boxqp.nonlinear.stage import Outcome

WEIGHT = 1e3
ROUNDS, LOOSENING = 3, 1e-3  # each round has so much less nearness


class Elastic:
    """A stage that ends SOLVED once `outer` can go on, with only the share `left` of its violation.

    Otherwise it ends at a least violation, which `proof` shows to be one.
    """

    def __init__(self, outer: Barrier, left: float, tol: float, monitor: Monitor) -> None:
        self._outer, self._wanted = outer, left * outer.block()
        self.point, self.y = outer.point, np.zeros(len(outer.y))
        self._tol, self._monitor = tol, monitor
        self._system, self._round, self._moved = SaddleSystem(), 0, False
        self._pose()

    @property
    def proof(self) -> Floats:
        return self._inner.y

    def advance(self) -> Outcome:
        if self._moved and self._outer.resume_at(self.point, self._wanted):
            return Outcome.SOLVED
        while (outcome := self._inner.advance()) is not Outcome.MOVED:
            if self._round < ROUNDS - 1:
                self._round += 1
                self._pose()
            elif outcome is not Outcome.NEAR:
                return Outcome.STUCK
        self.point, self._moved = self._functions.arrive(self._inner.y), True
        return Outcome.MOVED

    def _pose(self) -> None:
        outer, point, monitor = self._outer.iterate, self.point, self._monitor
        program, units, m = outer.program, outer.units[: len(point.x)], len(self.y)
        excess = (point.c - np.clip(point.c, program.l, program.u)) / outer.row_units
        first, free = largest(excess) or outer.mu, np.full(m, np.inf)
        nearness = outer.mu**0.5 * LOOSENING**self._round / np.maximum(units, np.abs(point.x)) ** 2
        stiffness = np.r_[nearness, np.full(m, WEIGHT / first)]
        self._functions = _ElasticFunctions(program, point, outer.row_units, stiffness)
        elastic = Program(
            self._functions,
            program.l,
            program.u,
            np.r_[program.lb, -free],
            np.r_[program.ub, free],
            program.linear,
            np.zeros(1 + m, dtype=bool),
            typical=np.r_[units, np.ones(m)],
        )
        start = elastic.differentiate(elastic.evaluate(np.r_[point.x, excess]))
        assert start is not None
        mu = max(outer.mu, first)
        iterate = PrimalDual(elastic, start, self.y, mu, self._system, monitor, scale=1.0)
        self._inner = Barrier(iterate, self._tol, monitor)


class _ElasticFunctions:
    def __init__(
        self, program: Program, centre: Point, row_units: Floats, stiffness: Floats
    ) -> None:
        self._program, self._row_units = program, row_units
        self._centre = np.r_[centre.x, np.zeros(len(row_units))]
        self._point = self._latest = centre
        self._hessian = choose_hessian(program, centre, weight=0.0)
        self._stiffness, self._n = stiffness, len(centre.x)
        self._patterns: dict[str, tuple[Matrix, Pattern]] = {}

    def arrive(self, y: Floats) -> Point:
        """The program's point at the last x that was differentiated, to which a step was taken."""
        self._hessian.learn(self._point, self._latest, y)
        self._point = self._latest
        return self._point

    def values(self, x: Floats) -> tuple[float, Floats]:
        self._trial = self._program.evaluate(x[: self._n].copy())
        if self._trial is None:
            return np.nan, np.zeros(len(self._row_units))
        cost = self._stiffness @ (x - self._centre) ** 2 / 2
        return float(cost), self._trial.c - self._row_units * x[self._n :]

    def derivatives(self, x: Floats, units: Floats, precise: bool) -> Slopes:
        m, point = len(self._row_units), self._program.differentiate(self._trial)
        self._latest = point or self._latest
        places = np.arange(m), self._n + np.arange(m)
        J = self._extended("J", self._latest.J, m, places, -self._row_units)
        return Slopes(self._stiffness * (x - self._centre) if point else x * np.nan, J)

    def hessian(self, x: Floats, weight: float, y: Floats) -> Matrix:
        H, places = self._hessian.at(self._point, y), np.arange(len(x))
        return self._extended("H", H, len(x), (places, places), self._stiffness)

    def _extended(
        self, name: str, M: Matrix, height: int, places: tuple[Any, Any], values: Floats
    ) -> Matrix:
        """M, with a column for each r, and these further entries."""
        if name not in self._patterns or not M.same_pattern(self._patterns[name][0]):
            rows, columns = map(np.concatenate, zip(coordinates(M), places, strict=True))
            shape = height, self._n + len(self._row_units)
            self._patterns[name] = M, Pattern(rows, columns, shape)
        return self._patterns[name][1].fill(np.concatenate([M.data.ravel(), values]))
