"""When a line search fails, take barrier steps on the violation alone.

    minimize  WEIGHT * sum(p + q) + nearness * |(x - centre) / units|^2 / 2
    subject to  l <= c(x) - row_units * (p - q) <= u,  p >= 0,  q >= 0

always has a step. The iterates stay off the bounds, where a final time of zero would hold them.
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
from boxqp.nonlinear.hessians import choose_hessian
from boxqp.nonlinear.stage import Outcome

WEIGHT = 1e3
GAIN = 0.9  # the share of the violation that may be left


class Elastic:
    """A stage that ends SOLVED at a point from which the `outer` steps can go on."""

    def __init__(self, program: Program, outer: Barrier, tol: float, monitor: Monitor) -> None:
        self._outer, self._wanted = outer, GAIN * outer.block()
        self.point, self.y = outer.point, np.zeros(len(outer.y))
        point, m = self.point, len(self.y)
        excess = (point.c - np.clip(point.c, program.l, program.u)) / outer.row_units
        mu = max(outer.mu, largest(excess))
        # The p and q that minimize the barrier function at this x.
        least = mu / (2 * WEIGHT)
        smaller = least + least**2 / (np.hypot(excess / 2, least) + np.abs(excess) / 2)
        x = np.r_[point.x, smaller + np.maximum(excess, 0), smaller + np.maximum(-excess, 0)]
        self._functions = _ElasticFunctions(program, point, outer.row_units, outer.mu**0.5)
        elastic = Program(
            self._functions,
            program.l,
            program.u,
            np.r_[program.lb, np.zeros(2 * m)],
            np.r_[program.ub, np.full(2 * m, np.inf)],
            program.linear,
            np.zeros(1 + m, dtype=bool),
            typical=np.r_[point.units, np.ones(2 * m)],
        )
        start = elastic.differentiate(elastic.evaluate(x))
        assert start is not None
        self._inner = Barrier(elastic, start, SaddleSystem(), tol, monitor, mu, 1.0, self.y)
        self._moved = False

    def advance(self) -> Outcome:
        if self._moved and self._outer.admits(self.point, self._wanted):
            return Outcome.SOLVED
        if self._inner.advance() is not Outcome.MOVED:
            return Outcome.STUCK
        self.point, self._moved = self._functions.arrive(self._inner.y), True
        return Outcome.MOVED


class _ElasticFunctions:
    def __init__(self, program: Program, centre: Point, row_units: Floats, nearness: float) -> None:
        self._program, self._centre, self._row_units = program, centre.x, row_units
        self._point = self._latest = centre
        self._hessian = choose_hessian(program, centre, weight=0.0)
        self._stiffness, self._n = nearness / centre.units**2, len(centre.x)
        self._patterns: dict[str, tuple[Matrix, Pattern]] = {}

    def arrive(self, y: Floats) -> Point:
        """The program's point at the last x that was differentiated, to which a step was taken."""
        self._hessian.learn(self._point, self._latest, y)
        self._point = self._latest
        return self._point

    def values(self, x: Floats) -> tuple[float, Floats]:
        n, m = self._n, len(self._row_units)
        self._trial = self._program.evaluate(x[:n].copy())
        if self._trial is None:
            return np.nan, np.zeros(m)
        cost = WEIGHT * x[n:].sum() + self._stiffness @ (x[:n] - self._centre) ** 2 / 2
        return float(cost), self._trial.c - self._row_units * (x[n : n + m] - x[n + m :])

    def derivatives(self, x: Floats, units: Floats, precise: bool) -> Slopes:
        n, m, point = self._n, len(self._row_units), self._program.differentiate(self._trial)
        self._latest = point or self._latest
        pull = self._stiffness * (x[:n] - self._centre) if point else np.full(n, np.nan)
        places = np.tile(np.arange(m), 2), n + np.arange(2 * m)
        J = self._extended("J", self._latest.J, m, places, np.r_[-self._row_units, self._row_units])
        return Slopes(np.r_[pull, np.full(2 * m, WEIGHT)], J)

    def hessian(self, x: Floats, weight: float, y: Floats) -> Matrix:
        places = np.arange(self._n), np.arange(self._n)
        return self._extended(
            "H", self._hessian.at(self._point, y), len(x), places, self._stiffness
        )

    def _extended(
        self, name: str, M: Matrix, height: int, places: tuple[Any, Any], values: Floats
    ) -> Matrix:
        """M, with a column for each p and q, and these further entries."""
        if name not in self._patterns or not M.same_pattern(self._patterns[name][0]):
            rows, columns = map(np.concatenate, zip(coordinates(M), places, strict=True))
            shape = height, self._n + 2 * len(self._row_units)
            self._patterns[name] = M, Pattern(rows, columns, shape)
        return self._patterns[name][1].fill(np.concatenate([M.data.ravel(), values]))
