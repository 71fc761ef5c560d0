"""Take the splitting's steps in rounds, and choose the pace: the factor on the objective.

Near a vertex the steps spiral, as they do on a linear program. So each round restarts from its
mean, and the pace is halved whenever a round fails to calm the sides, which favours feasibility.
Far from a vertex a nearly feasible point travels in a straight line, and the pace is raised to
what P's spectrum allows. Where negative curvature pulls harder than the rows hold, the point runs
away; it is then brought back, and goes on more slowly.
"""

from functools import cached_property

import numpy as np

from boxqp._qp import QP
from boxqp.core._first_order import FirstOrder
from boxqp.core.monitor import Monitor
from boxqp.linalg.types import Floats
from boxqp.methods.splitting._steps import Splitting

ROUND, AVERAGED, MOST_ROUNDS = 50, 40, 60
PROGRESS = 0.7  # changes of side should fall to this share in each round
SLOWEST_PACE, FASTEST_PACE = 1e-2, 1e2
# Changes in a round that the working set would make as cheaply, and the same from a feasible point.
SETTLED, SETTLED_IF_FEASIBLE = 2, 10
FEASIBLE, NEARLY_FEASIBLE = 1e-3, 5e-2
STRAIGHT = 0.5  # a round's move over its path; the averaging makes that 0.6 on a line
ROOMY = 30  # degrees of freedom
NEAR, FAR, RUNAWAY = 10, 1e3, 1e6  # distances from the start, in ranges
MOST_RETREATS, RETREAT_FACTOR, ROUNDS_IN_RETREAT = 6, 3, 8
POWER_STEPS = 12


class Rounds:
    """`metric` and `ranges` are those of the variables."""

    def __init__(self, qp: QP, splitting: Splitting, metric: Floats, ranges: Floats) -> None:
        self._qp, self._splitting, self._metric, self._ranges = qp, splitting, metric, ranges
        self._origin = splitting.values[: qp.n].copy()
        self._near_state = splitting.state()

    def settle(self, monitor: Monitor) -> bool:
        """Step until the sides come to rest, and say whether the point stayed within reach."""
        splitting = self._splitting
        if self._run(np.inf, RUNAWAY, MOST_ROUNDS, monitor):
            return True
        for _ in range(MOST_RETREATS):
            pace = min(splitting.pace, 1.0) / RETREAT_FACTOR
            splitting.resume(self._near_state)
            splitting.set_pace(pace)
            # The problem may be unbounded, and then a slower pace only puts off the escape.
            if self._run(pace, FAR, ROUNDS_IN_RETREAT, monitor):
                return True
        return False

    def _run(self, fastest: float, reach: float, most: int, monitor: Monitor) -> bool:
        qp, splitting = self._qp, self._splitting
        x, no_forces = splitting.values[: qp.n], (np.zeros(qp.m), np.zeros(qp.n))
        quiet, previous = 0, np.inf
        for _ in range(most):
            before = x.copy()
            changes = splitting.run(ROUND, AVERAGED, monitor.deadline)
            monitor.tally("splitting_steps", ROUND)
            distance = np.max(np.abs(x - self._origin) / self._ranges)
            if not distance <= reach:
                return False
            if distance <= NEAR:
                self._near_state = splitting.state()
            violation = FirstOrder(qp, x, *no_forces).primal
            settled = changes <= (SETTLED_IF_FEASIBLE if violation < FEASIBLE else SETTLED)
            # Sides also rest while the point is on its way to its first limits.
            quiet = quiet + 1 if settled else 0
            if quiet >= (2 if splitting.sides[: qp.n].any() else 5):
                break
            if violation < NEARLY_FEASIBLE and self._travels(x - before):
                splitting.set_pace(min(4 * splitting.pace, fastest, self._fastest_pace))
                previous = np.inf
                continue
            if changes > max(PROGRESS * previous, SETTLED):
                if splitting.pace < SLOWEST_PACE:
                    break
                splitting.set_pace(splitting.pace / 2)
            previous = changes
        return True

    def _travels(self, move: Floats) -> bool:
        splitting = self._splitting
        freedom = self._qp.n - np.count_nonzero(splitting.sides)
        return bool(freedom > ROOMY and self._length(move) > STRAIGHT * splitting.path)

    @cached_property
    def _fastest_pace(self) -> float:
        """The inverse of P's norm in the metric, which Gershgorin's bound can far exceed."""
        vector = np.random.default_rng(0).standard_normal(self._qp.n) / np.sqrt(self._metric)
        norm = self._length(vector)
        for _ in range(POWER_STEPS):
            vector = self._qp.P.dot(vector / norm) / self._metric
            norm = max(self._length(vector), 1 / FASTEST_PACE)
        return max(1 / norm, 1.0)

    def _length(self, vector: Floats) -> float:
        return float(np.sqrt(vector**2 @ self._metric))
