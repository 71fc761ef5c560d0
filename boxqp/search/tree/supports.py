"""The explorer for a problem over a simplex. It branches on which vertices carry weight."""

from collections.abc import Iterator
from math import inf

import numpy as np

from boxqp._qp import QP
from boxqp.linalg._deadline import Deadline
from boxqp.linalg.types import Floats
from boxqp.search.tree.incumbent import Incumbent
from boxqp.search.tree.nodes import Budget, Expansion, Node
from boxqp.verify.nodes._supports import Supports
from boxqp.verify.nodes.simplex import Simplex, as_simplex

OPERATION_WORK = 1e-9
# Colouring is exact when compatible pairs all cost the same, as in a search for a clique.
EVEN_TRIAL, UNEVEN_TRIAL = 2.0, 0.005
EVEN = 0.1  # the spread of their costs, as a share of the way up to the lowest vertex


def simplex_explorers(qp: QP) -> Iterator["SupportExplorer"]:
    if (simplex := as_simplex(qp)) is not None:
        yield SupportExplorer(simplex)


class SupportExplorer:
    """A node's `lb` marks the vertices that carry weight, and its `ub` those that may."""

    name = "supports"

    def __init__(self, simplex: Simplex) -> None:
        Q, floor = simplex.Q, simplex.floor
        spread = Q[simplex.compatible].max(initial=floor) - floor
        self.trial = EVEN_TRIAL if spread <= EVEN * (Q.diagonal().min() - floor) else UNEVEN_TRIAL
        # Colouring the vertices of high degree first leaves those of low degree to branch on.
        order = np.argsort(-simplex.compatible.sum(axis=1), kind="stable")
        pairs = np.ix_(order, order)
        self._simplex = simplex._replace(
            Q=Q[pairs],
            moved=simplex.moved[order],
            steps=simplex.steps[order],
            compatible=simplex.compatible[pairs],
        )
        self._supports = Supports(self._simplex)

    def root(self, incumbent: Incumbent, deadline: Deadline) -> Node | None:
        size = len(self._simplex.Q)
        return Node(self._simplex.floor - self._simplex.margin, np.zeros(size), np.ones(size))

    def expand(self, node: Node, incumbent: Incumbent, budget: Budget) -> Expansion:
        def offer(weights: Floats) -> float:
            x = self._simplex.point(weights)
            if not incumbent.offer(x):
                incumbent.improve_from(x, budget.deadline)
            return incumbent.cutoff

        supports, most = self._supports, budget.work / OPERATION_WORK
        left = supports.examine(
            node.lb > 0, node.ub > 0, incumbent.cutoff, offer, budget.nodes, most, budget.deadline
        )
        children = [
            Node(node.bound, held.astype(float), may.astype(float), node.depth + 1)
            for held, may in left
        ]
        closed = max(supports.closed, node.bound) if supports.nodes else inf
        work = 5e-5 + OPERATION_WORK * supports.operations
        return Expansion(children, closed, max(supports.nodes, 1), work)
