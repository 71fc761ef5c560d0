"""The explorers for a problem whose minimum lies at a vertex of its box."""

from collections.abc import Iterator
from math import inf

import numpy as np

from boxqp._qp import QP
from boxqp.linalg._deadline import Deadline
from boxqp.linalg.types import Floats
from boxqp.search.tree.incumbent import Incumbent
from boxqp.search.tree.nodes import Budget, Expansion, Explorer, Node
from boxqp.verify.nodes._enumeration import Enumeration
from boxqp.verify.nodes.elimination import Plan, eliminate, plan_elimination
from boxqp.verify.nodes.vertices import Vertices, as_vertices

OPERATION_WORK = 5e-10
ENTRY_WORK = 1e-8  # of a table
FEW_VARIABLES, MOST_ENUMERATED = 24, 1200
QUICK_ENTRIES = 2**21  # in the tables of an elimination, which then beats a semidefinite root
SHALLOW = 4  # times what the variables can gain, in their weights; a cut has 1
ENUMERATION_TRIAL = 0.3


def vertex_explorers(qp: QP, deadline: Deadline) -> Iterator[Explorer]:
    """The one that promises to be quick, if any does."""
    if (vertices := as_vertices(qp)) is None:
        return
    size = len(vertices.costs)
    if size <= FEW_VARIABLES:
        yield EnumerationExplorer(vertices, ENUMERATION_TRIAL)
    elif (plan := plan_elimination(vertices, deadline)) is not None:
        if plan.entries <= max(QUICK_ENTRIES, size**3):
            yield EliminationExplorer(vertices, plan)
    elif size <= MOST_ENUMERATED and _is_shallow(vertices):
        yield EnumerationExplorer(vertices, ENUMERATION_TRIAL)


def _is_shallow(problem: Vertices) -> bool:
    """Where no two variables help each other and many clash, few can be set at once."""
    weights, gains = problem.weights, -problem.costs.clip(max=0).sum()
    return bool((weights >= 0).all() and weights.sum() > SHALLOW * gains)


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
