"""Branch only in the directions of negative curvature, so that convex variables cost little."""

from math import inf
from typing import Any

import numpy as np

from boxqp._qp import QP
from boxqp.core._relaxation import Outcome, Relaxation
from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import zero_matrix
from boxqp.linalg.types import Floats
from boxqp.methods.simplex.relaxation import sparse_relaxation
from boxqp.search.tree.incumbent import Incumbent
from boxqp.search.tree.nodes import Budget, Expansion, Node
from boxqp.search.tree.secant._plunge import Plunge
from boxqp.verify.nodes._secant import SecantBound
from boxqp.verify.nodes.difference import as_difference

PLUNGE_WORK = 0.002  # then the frontier chooses again
RANGING_WORK = 2.0  # the most for the linear programs that find the terms' ranges
DENSE_COLUMNS = 10  # entries in a mean column of P, from which an explicit inverse may be quicker


def _relaxation_of(qp: QP) -> Relaxation:
    if qp.P.stored < DENSE_COLUMNS * qp.n:
        return sparse_relaxation(qp)
    from boxqp.search.tree.integer.relaxations import relaxation_of, suits_inverse  # on demand

    return relaxation_of(qp, suits_inverse(qp))


class SecantExplorer:
    """A node's bounds are the ranges of the concave terms."""

    name = "secant"

    def __init__(self, qp: QP, trial: float) -> None:
        self._qp, self.trial = qp, trial
        self._search: tuple[Relaxation, Plunge] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_search": None}

    def root(self, incumbent: Incumbent, deadline: Deadline) -> Node | None:
        self.difference = difference = as_difference(self._qp, deadline)
        convex = difference.convex
        self._step_work = 5e-7 + 3e-9 * (
            convex.n + convex.m + convex.A.stored + convex.P.stored / 8
        )
        low, high = convex.lb[difference.places], convex.ub[difference.places]
        if self._qp.m:
            self._find_ranges(low, high, deadline)
        self.ranges = low, high
        return Node(-inf, low, high)

    def _find_ranges(self, low: Floats, high: Floats, deadline: Deadline) -> None:
        """Push each term both ways, unless an earlier push has shown that it reaches its bound."""
        convex, places = self.difference.convex, self.difference.places
        judge, cost = SecantBound(self.difference), np.zeros(convex.n)
        lp = sparse_relaxation(convex.replace(P=zero_matrix(convex.n, convex.n), q=cost))
        reached, solves = np.array([low == high] * 2), 0
        for side, k in np.argwhere(~reached).tolist():
            if (lp.iterations + 10 * solves) * self._step_work > RANGING_WORK:
                return
            if reached[side, k]:
                continue
            j, sign, solves = places[k], 1.0 - 2 * side, solves + 1
            cost[j] = sign
            lp.change_costs(cost)
            cost[j] = 0.0
            if lp.run(deadline) != Outcome.SOLVED:
                return
            x, y, _ = lp.answer()
            end = sign * judge.least_of_variable(j, sign, y, low, high)
            (low, high)[side][k] = min(max(end, low[k]), high[k])
            reached[0] |= x[places] <= low
            reached[1] |= x[places] >= high

    def expand(self, node: Node, incumbent: Incumbent, budget: Budget) -> Expansion:
        qp, difference = self._qp, self.difference
        if self._search is None:
            relaxation = _relaxation_of(difference.convex)
            self._search = relaxation, Plunge(relaxation, SecantBound(difference))
        plunge = self._search[1]

        def offer(x: Floats) -> tuple[float, float]:
            x = np.clip(x[: qp.n], qp.lb, qp.ub)
            if not incumbent.offer(x) and x @ (qp.P.dot(x) / 2 + qp.q) < incumbent.cutoff:
                incumbent.improve_from(x, budget.deadline)
            return incumbent.objective, incumbent.cutoff

        steps = max(1, int(min(budget.work, PLUNGE_WORK) / self._step_work))
        levels = incumbent.objective, incumbent.cutoff
        left = plunge.explore(
            node.bound, node.lb, node.ub, levels, offer, budget.nodes, steps, budget.deadline
        )
        children = [Node(*child, node.depth + 1) for child in left]
        return Expansion(
            children, plunge.closed, plunge.nodes, 5e-5 + plunge.steps * self._step_work
        )
