"""Branch and bound on the convex relaxation of one model, as an explorer of the tree."""

from enum import Enum, auto
from math import inf
from typing import Any

import numpy as np

from boxqp.core._relaxation import Outcome
from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Floats
from boxqp.search.tree.incumbent import Incumbent
from boxqp.search.tree.integer._cuts import Separator
from boxqp.search.tree.integer._subproblem import Subproblem
from boxqp.search.tree.integer._subtree import Subtree
from boxqp.search.tree.integer.fixed import FixedIntegers
from boxqp.search.tree.integer.model import Model
from boxqp.search.tree.integer.referee import Referee
from boxqp.search.tree.integer.relaxations import is_large, relaxation_of, solve_once, suits_inverse
from boxqp.search.tree.nodes import Budget, Expansion, Node

CUT_ROUNDS = 30
ROUNDS_KEPT = 5  # the room for cuts, of which the slack ones leave after each round
CUTTING_WORK, CUTTING_FACTOR = 0.02, 5  # beyond, and times, that of the first solve
PROGRESS = 0.01  # of what cuts have gained so far; three rounds with less end the cutting
WORTHWHILE = 0.02  # of the gap, which cuts must close to make up for slower nodes
UNKNOWN_GAP = 0.1  # of the bound: what stands for the gap without an incumbent
SHORTEST_STAY = 0.002  # work in one subtree, before the tree may turn to a lower node
STAY_SHARE = 0.02  # of the work so far
NEIGHBOURHOOD_SHARE = 0.1  # of all work
NEIGHBOURHOOD_NODES = 200
WALK_WORK = 0.002
LEAST_FIXED = 0.4  # of the integers, for a neighbourhood to be much easier than the problem


class UnboundedRelaxation(Exception):
    """The root gives no bound."""


class Cuts(Enum):
    NONE = auto()
    IF_USEFUL = auto()
    OR_WITHDRAW = auto()  # without them the explorer would repeat an earlier one


class IntegerExplorer:
    """An `Explorer`. A pickle holds the model, its cuts and its pseudocosts.

    Attributes:
        root_sides: The active set at the root before any cut, once it has been solved.
    """

    _problem: Subproblem

    def __init__(
        self, name: str, trial: float, model: Model, fixed: FixedIntegers, cuts: Cuts = Cuts.NONE
    ) -> None:
        self.name, self.trial, self.root_sides = name, trial, model.start
        self._model, self._fixed, self._cuts = model, fixed, cuts
        self._gains, self._by_inverse = np.zeros(4 * model.qp.n + 4), suits_inverse(model.qp)
        self._cuts_per_round = 50 + model.qp.n // 50
        self._work = self._neighbourhood_work = 0.0

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_subtree": None, "_problem": self._problem.cuts()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__ = state
        self._set_up(state["_problem"])
        self._subtree = Subtree(self._problem, self._gains)

    def _set_up(self, cuts: tuple[Matrix, Floats, Floats] | None = None) -> None:
        qp, spare = (
            self._model.qp,
            0 if self._cuts == Cuts.NONE else ROUNDS_KEPT * self._cuts_per_round,
        )
        relaxation = relaxation_of(qp, self._by_inverse, spare)
        self._problem = Subproblem(qp, self._model.shift, relaxation, spare)
        if cuts is not None:
            self._problem.add_cuts(*cuts)

    def _changes_method(self) -> bool:
        """Turn to sparse factors if the explicit inverse has failed."""
        if not (self._by_inverse and self._problem.failures):
            return False
        self._by_inverse = False
        self._set_up(self._problem.cuts())
        return True

    def root(self, incumbent: Incumbent, deadline: Deadline) -> Node | None:
        model, qp = self._model, self._model.qp
        self._set_up()
        start = model.start
        if (
            start is None
            and is_large(qp)
            and (solved := solve_once(qp, None, self._fixed, deadline))
        ):
            start = solved[1]
        if start is not None:
            self._problem.relaxation.start_from(start)
        while True:
            self._problem.attach(Referee(model, incumbent, self._fixed, deadline), deadline)
            bound = self._problem.solve(qp.lb, qp.ub)
            if not self._changes_method():
                break
        if self._problem.outcome == Outcome.UNBOUNDED:
            raise UnboundedRelaxation
        self.root_sides = self._problem.relaxation.active_set()
        if self._cuts != Cuts.NONE:
            if (stronger := self._cut(bound, incumbent.cutoff / model.unit)) is not None:
                bound = stronger
            elif self._cuts == Cuts.OR_WITHDRAW:
                return None
        self._subtree = Subtree(self._problem, self._gains)
        return Node(bound * model.unit, qp.lb, qp.ub)

    def _cut(self, first: float, cutoff: float) -> float | None:
        """The root's bound with cuts, or None if they gain too little to be kept."""
        problem, qp = self._problem, self._model.qp
        separator, bound, idle, sides = (
            Separator(problem),
            first,
            0,
            problem.relaxation.active_set(),
        )
        until = CUTTING_WORK + CUTTING_FACTOR * problem.work
        for _ in range(CUT_ROUNDS):
            if problem.outcome != Outcome.SOLVED or bound >= cutoff or idle == 3:
                break
            if problem.work > until or not separator.separate(self._cuts_per_round):
                break
            before, bound = bound, max(bound, problem.solve(qp.lb, qp.ub))
            idle = 0 if bound - before > PROGRESS * (bound - first) else idle + 1
            if problem.outcome == Outcome.SOLVED:
                separator.drop_idle()
                problem.solve(qp.lb, qp.ub)
        gap = cutoff - first if cutoff < inf else UNKNOWN_GAP * abs(first)
        if bound >= cutoff or (bound - first > WORTHWHILE * gap and not problem.failures):
            return bound
        separator.drop_idle(True)
        problem.relaxation.start_from(sides)
        return None

    def expand(self, node: Node, incumbent: Incumbent, budget: Budget) -> Expansion:
        if self._changes_method():
            self._subtree = Subtree(self._problem, self._gains)
        problem, unit = self._problem, self._model.unit
        referee = Referee(self._model, incumbent, self._fixed, budget.deadline)
        problem.attach(referee, budget.deadline)
        started = problem.work if self._work else 0.0  # the first visit pays for the root
        if not self._work and problem.work > self.trial:
            return self._find_first_point(node)
        if self._neighbourhood_work < NEIGHBOURHOOD_SHARE * (self._work - SHORTEST_STAY):
            self._search_neighbourhood(node, referee)
            self._neighbourhood_work += problem.work - started + WALK_WORK
        stay = min(budget.work, max(SHORTEST_STAY, STAY_SHARE * self._work))
        children, closed, nodes = self._subtree.explore(
            node.bound / unit, node.lb, node.ub, node.depth, node.warm, budget.nodes, stay
        )
        work = problem.work - started + 3e-5 + 5e-6 * len(children)
        self._work += work
        return Expansion([Node(c[0] * unit, *c[1:]) for c in children], closed * unit, nodes, work)

    def _find_first_point(self, root: Node) -> Expansion:
        """Where the root alone has used up the trial, branching waits for the others' trials."""
        self._problem.solve(root.lb, root.ub)
        self._subtree.dive_for_incumbent()
        self._work = self._problem.work
        return Expansion([root], work=self._work)

    def _search_neighbourhood(self, node: Node, referee: Referee) -> None:
        """Fix the integers on which the node's relaxation agrees with the incumbent, or is whole.

        A short search of the others offers what it finds, and proves nothing.
        """
        problem, qp, integer = self._problem, self._model.qp, self._model.integer
        if node.warm is not None:
            problem.relaxation.start_from(node.warm)
        problem.solve(node.lb, node.ub)
        if problem.outcome != Outcome.SOLVED:
            return
        x = problem.relaxation.answer()[0]
        referee.walk_from(x)
        problem.attach(referee, referee.deadline)
        centre = np.rint(x) if (best := referee.standing()[1]) is None else best
        agreed = integer & (np.abs(x - centre) < 0.1) & (qp.lb <= centre) & (centre <= qp.ub)
        if LEAST_FIXED * integer.sum() <= agreed.sum() < integer.sum():
            lb, ub = np.where(agreed, centre, qp.lb), np.where(agreed, centre, qp.ub)
            work = NEIGHBOURHOOD_SHARE * self._work + SHORTEST_STAY
            self._subtree.explore(-inf, lb, ub, 0, None, NEIGHBOURHOOD_NODES, work)
