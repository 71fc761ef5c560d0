"""The explorers for a problem whose minimum lies at a vertex of its box."""

from math import inf

import numpy as np

from boxqp.linalg._deadline import Deadline
from boxqp.linalg.types import Floats
from boxqp.search.tree.incumbent import Incumbent
from boxqp.search.tree.nodes import Budget, Expansion, Node
from boxqp.verify.nodes._enumeration import Enumeration
from boxqp.verify.nodes.elimination import Plan, eliminate
from boxqp.verify.nodes.vertices import Vertices

OPERATION_WORK = 5e-10
ENTRY_WORK = 1e-8  # of a table


class EliminationExplorer:
    """Its root is its only node."""

    name, trial = "elimination", inf

    def __init__(self, problem: Vertices, plan: Plan) -> None:
        self._problem, self._plan = problem, plan

    def root(self, incumbent: Incumbent, deadline: Deadline) -> Node | None:
        return Node(-inf, self._problem.lb, self._problem.ub)

    def expand(self, node: Node, incumbent: Incumbent, budget: Budget) -> Expansion:
        bound, z = eliminate(self._problem, self._plan, budget.deadline)
        incumbent.offer(self._problem.point(z))
        return Expansion([], bound, 1, 1e-5 + ENTRY_WORK * self._plan.entries)


class EnumerationExplorer:
    """A node's bounds are those of z."""

    name = "enumeration"

    def __init__(self, problem: Vertices, trial: float) -> None:
        self._problem, self._enumeration, self.trial = problem, Enumeration(problem), trial

    def root(self, incumbent: Incumbent, deadline: Deadline) -> Node | None:
        return Node(-inf, np.zeros(len(self._problem.costs)), np.ones(len(self._problem.costs)))

    def expand(self, node: Node, incumbent: Incumbent, budget: Budget) -> Expansion:
        def offer(z: Floats) -> float:
            incumbent.offer(self._problem.point(z))
            return incumbent.cutoff

        search, most = self._enumeration, budget.work / OPERATION_WORK
        left = search.examine(
            node.lb, node.ub, incumbent.cutoff, offer, budget.nodes, most, budget.deadline
        )
        children = [Node(max(bound, node.bound), lb, ub, node.depth + 1) for bound, lb, ub in left]
        work = 5e-5 + OPERATION_WORK * search.operations
        return Expansion(children, max(search.closed, node.bound), search.nodes, work)
