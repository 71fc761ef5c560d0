"""Sweeps of projected over-relaxation, for as long as they do more than a factorization would.

They cost one product with P each, move the boundary of the free set by many variables, and alone
finish a well-conditioned problem or one whose solution is nearly a vertex.
"""

from math import log, sqrt

import numpy as np

from boxqp.core.monitor import Monitor
from boxqp.linalg._elimination import envelope_flops
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Floats
from boxqp.methods.box._point import Point
from boxqp.methods.box._sweeps import Sweeper

ROUND = 8  # sweeps between two looks at the progress
CONVERGED = 1e-25  # the fall in the moves' energy at which the point is likely to be stationary
FLOPS_PER_ENTRY = 4  # a factorization does this many while a sweep passes an entry of P


class Relaxation:
    """Learns the relaxation factor as it goes (Hageman and Young 1981, chapter 9)."""

    __slots__ = ("_factor", "_monitor", "_sweeper", "budget")

    def __init__(self, P: Matrix, leap: bool, monitor: Monitor) -> None:
        affordable = envelope_flops(P) / (FLOPS_PER_ENTRY * (P.stored + P.rows + 1))
        # Information crosses a planar graph in about sqrt(n) sweeps.
        self.budget = int(min(max(affordable, ROUND), 20 + 3 * sqrt(P.rows)))
        self._factor, self._sweeper, self._monitor = 1.0, Sweeper(P, leap), monitor

    def outruns_exchange(self, misplaced: int) -> bool:
        """A long boundary of the free set moves by one layer for each factorization."""
        return self.budget > 4 * ROUND and misplaced > self.budget / 8

    def run(self, point: Point, budget: int) -> Floats | None:
        """Sweep at most `budget` times. Returns a ray if one variable alone is unbounded."""
        first, quiet, done = 0.0, 0, 0
        while done < budget:
            count = min(ROUND, budget - done)
            changes, earlier, energy, unbounded = self._sweeper.sweep(
                point, count, self._factor, self._monitor.deadline
            )
            done += count
            if unbounded >= 0:
                point.refresh()
                return _ray_along(point, unbounded)
            first = first or energy
            if not (energy and CONVERGED < energy / first <= 1e4):
                break
            quiet = quiet + count if changes == 0 else 0
            if count < ROUND or energy >= earlier:
                continue
            self._learn(sqrt(energy / earlier))
            needed = log(CONVERGED * (first / energy)) / log(max(energy / earlier, CONVERGED))
            if quiet >= budget / 20 and needed > (budget - done) / 2:
                break
        self._monitor.tally("sweeps", done)
        point.refresh()
        return None

    def _learn(self, contraction: float) -> None:
        """A contraction clearly above factor - 1 shows that the factor is too low."""
        if contraction > max(self._factor - 1, 0.3) ** 0.7:
            jacobi = min((contraction + self._factor - 1) / (self._factor * sqrt(contraction)), 1)
            best = 2 / (1 + sqrt(1 - jacobi**2))
            self._factor = min(best, 2 - (2 - self._factor) / 2, 2 - 4 / self.budget)


def _ray_along(point: Point, j: int) -> Floats:
    rises = point.qp.ub[j] == np.inf and (point.gradient[j] < 0 or point.qp.lb[j] > -np.inf)
    ray = np.zeros(len(point.x))
    ray[j] = 1.0 if rises else -1.0
    return ray
