"""Plan the walks of an iterated local search, and keep the few best points that they reach.

Walks run in rounds. Each walk's seed and start depend only on its number and on earlier rounds,
and its effort is counted in operations, so the outcome does not depend on who runs it, or when.
"""

from dataclasses import dataclass

import numpy as np

from boxqp.linalg._deadline import Deadline
from boxqp.linalg.types import Floats
from boxqp.search.multistart._walk import Walk
from boxqp.search.multistart.scaled_problem import ScaledProblem

DEFAULT_STARTS = 12
SMALLEST_ROUND, LARGEST_ROUND = 4, 256
KEPT = 3
LEAST_EFFORT = 20_000_000  # operations that a walk may spend
EFFORT_PER_ENTRY = 300


@dataclass(slots=True, eq=False)
class Point:
    objective: float
    x: Floats


@dataclass(slots=True, eq=False)
class Plan:
    """One walk. A shaken one first leaves its start's neighbourhood, whatever that costs."""

    scaled: ScaledProblem
    start: Floats
    seed: int
    shaken: bool

    def run(self, deadline: Deadline, closing: Deadline) -> Point:
        """Walk until the effort is spent or either deadline passes."""
        qp = self.scaled.qp
        walk = Walk(qp, self.scaled.least_gain, self.start, self.seed, deadline, closing)
        effort = max(LEAST_EFFORT, EFFORT_PER_ENTRY * (qp.P.stored + qp.A.stored))
        x = walk.run(2 + qp.n // 10 if self.shaken else 0, 10 + qp.n // 2, effort)
        return Point(self.scaled.objective(x), x)


class Search:
    """The state between rounds. `best` holds distinct points, the lowest first."""

    def __init__(self, scaled: ScaledProblem, seed: int) -> None:
        self.best = [Point(scaled.objective(scaled.origin), scaled.origin)]
        self.started = 0
        self._scaled, self._seeds = scaled, np.random.PCG64(seed)

    def next_round(self, starts: int) -> list[Plan]:
        """Rounds grow, so that a long search can keep many workers busy."""
        size = min(max(SMALLEST_ROUND, self.started // 4), LARGEST_ROUND, starts - self.started)
        self.started += size
        return [
            Plan(self._scaled, self.best[k // 2 % len(self.best)].x, seed, shaken=k % 4 > 0)
            for k, seed in enumerate(self._seeds.random_raw(size).tolist())
        ]

    def add(self, point: Point) -> None:
        margin = self._scaled.least_gain
        if point.objective < np.inf and all(
            abs(point.objective - other.objective) > margin for other in self.best
        ):
            self.best = sorted([*self.best, point], key=lambda kept: kept.objective)[:KEPT]
