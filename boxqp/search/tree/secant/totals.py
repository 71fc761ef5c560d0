"""Branch and bound on the Lagrangian bound for concave costs on totals.

The prices climb along a running mean of subgradients, by Polyak's step towards the cutoff. The same
mean of the points shows which total is in doubt.
"""

from contextlib import suppress
from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np

from boxqp.core._relaxation import Outcome
from boxqp.linalg._deadline import Deadline, OutOfTime
from boxqp.linalg.types import Floats
from boxqp.methods.simplex._model import Model
from boxqp.methods.simplex.relaxation import sparse_relaxation
from boxqp.search.tree.incumbent import Incumbent
from boxqp.search.tree.nodes import Budget, Expansion, Node, split
from boxqp.search.tree.secant.explorer import SecantExplorer
from boxqp.verify.nodes.totals import Totals

STEPS = 100  # in one round
FRESH = 0.1  # the share of the latest point in the means
FIRST_PACE, GROWTH, DECAY = 0.1, 1.1, 0.95  # of Polyak's step; after a gain, and after none
TANGENTS = 4  # linear programs in one descent
WORTH_A_ROUND = 0.1  # of the gap, closed by the last one


@dataclass(slots=True, eq=False)
class Prices:
    y: Floats
    pace: float

    @property
    def nbytes(self) -> int:
        return self.y.nbytes


class TotalsExplorer:
    """It takes its terms and their ranges from a `SecantExplorer` that has had its root."""

    name, trial = "totals", 0.5

    def __init__(self, secants: SecantExplorer) -> None:
        self._difference, self._ranges = secants.difference, secants.ranges
        self._lp: Model | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_lp": None}

    def root(self, incumbent: Incumbent, deadline: Deadline) -> Node | None:
        qp, places, bends, _ = self._difference
        if qp.P.data.any() or incumbent.x is None or not len(places):
            return None
        self._totals = Totals(self._difference)
        if not self._totals.kept.any():
            return None
        q, lb, ub = qp.q.copy(), qp.lb.copy(), qp.ub.copy()
        lb[places], ub[places] = self._ranges
        q[places] -= bends * (lb + ub)[places] / 2
        self._lp = sparse_relaxation(qp.replace(q=q, lb=lb, ub=ub))
        self._lp.run(deadline)
        self._first = np.nan_to_num(self._lp.answer()[1])
        spans = qp.A.with_values(qp.A.data**2).dot((ub - lb) ** 2)
        self._ease = np.divide(1, spans, np.zeros(qp.m), where=(spans > 0) & ~self._totals.kept)
        return Node(-inf, *self._ranges)

    def expand(self, node: Node, incumbent: Incumbent, budget: Budget) -> Expansion:
        qp, places, bends, _ = self._difference
        start = node.warm or Prices(self._first, FIRST_PACE)
        y, pace = start.y, start.pace
        best, mean = self._totals.price(y, node.lb, node.ub)
        first, squares, work = best, mean[places] ** 2, 0.0
        for _ in range(STEPS):
            work += 1e-4 + 3e-8 * (qp.n + qp.A.stored / 4)
            activity = qp.A.dot(mean)
            nearest = np.where(y == 0, np.clip(activity, qp.l, qp.u), np.where(y > 0, qp.u, qp.l))
            excess = np.where(np.isfinite(nearest), activity - nearest, 0.0)
            length = excess @ (self._ease * excess)
            if best >= incumbent.cutoff or not length > 0 or budget.deadline.remaining() <= 0:
                break
            trial = y + pace * (incumbent.objective - best) / length * self._ease * excess
            trial[np.isinf(np.where(trial > 0, qp.u, qp.l))] = 0.0
            bound, x = self._totals.price(trial, node.lb, node.ub)
            mean += FRESH * (x - mean)
            squares += FRESH * (x[places] ** 2 - squares)
            pace *= GROWTH if bound > best else DECAY
            if bound > best:
                best, y = bound, trial
        work += self._descend(mean[places], incumbent, budget.deadline)
        bound = max(best, node.bound)
        if bound >= incumbent.cutoff:
            return Expansion([], bound, 1, work)
        if best - first > WORTH_A_ROUND * (incumbent.cutoff - first):
            again = Node(bound, node.lb, node.ub, node.depth, Prices(y, min(pace, FIRST_PACE)))
            return Expansion([again], inf, 0, work)
        doubts = bends * (squares - mean[places] ** 2 + 1e-6 * (node.ub - node.lb) ** 2)
        k = int(np.argmax(doubts))
        parent = Node(bound, node.lb, node.ub, node.depth, Prices(y, FIRST_PACE))
        at = (2 * mean[places[k]] + node.lb[k] + node.ub[k]) / 4
        children = split(parent, k, at, False, False)
        return Expansion(children, inf if children else bound, 1, work)

    def _descend(self, totals: Floats, incumbent: Incumbent, deadline: Deadline) -> float:
        """Minimize the tangent at these totals, and at the next ones. Returns the work."""
        qp, places, bends, _ = self._difference
        lp = self._lp = self._lp or sparse_relaxation(qp)
        before = lp.work()
        with suppress(OutOfTime):
            for _ in range(TANGENTS):
                q = qp.q.copy()
                q[places] -= bends * totals
                lp.change_costs(q)
                if lp.run(deadline) != Outcome.SOLVED:
                    break
                x = np.clip(lp.answer()[0], qp.lb, qp.ub)
                incumbent.offer(x[: incumbent.qp.n])
                totals = x[places]
        return 1e-4 + 1e-9 * (lp.work() - before)
