"""Branch and bound on the lifted relaxation: rounds of it while they pay, and then a split."""

from dataclasses import dataclass
from math import inf

import numpy as np

from boxqp._qp import QP
from boxqp.linalg._deadline import Deadline, OutOfTime
from boxqp.linalg.types import Floats
from boxqp.search.tree._tabu import tabu_search
from boxqp.search.tree.incumbent import Incumbent
from boxqp.search.tree.lifted.course import Course
from boxqp.search.tree.lifted.relaxation import LiftedRelaxation, Warm
from boxqp.search.tree.nodes import Budget, Expansion, Node, split
from boxqp.verify.nodes._tightening import Tightener
from boxqp.verify.nodes.coordinates import Centred, Slacks
from boxqp.verify.nodes.lifting import DenseProblem, Lifting
from boxqp.verify.nodes.slacks import with_slack_variables

VISIT = 20  # times the work of setting a node up: the least that one visit does
LONGEST_VISIT = 0.5
SMALL_WORK = 1e-4  # of a node that needs no relaxation
ROUNDING_WORK = 5e-4
MOST_LIFTED_ROWS = 400  # more inequalities than this are cuts, and not coordinates
FIRST_MOVES, LATER_MOVES = 10, 2  # of a tabu search, for each variable
POLISH = 0.4, 0.15, 0.05  # the softness of the rounds that end a node which stays open
MOST_BARREN = 3  # then those rounds are given up
BOUND_EVERY = 4  # rounds, while the relaxation's value is below the cutoff


@dataclass(frozen=True, slots=True, eq=False)
class Progress:
    """A node's warm start, and the course of its own rounds so far.

    Attributes:
        barren: How many of its nearest ancestors in a row have had no variable fixed by a bound.
    """

    start: Warm
    course: Course
    barren: int

    @property
    def nbytes(self) -> int:
        return self.start.nbytes


class LiftedExplorer:
    """Centred coordinates suit boxes and binary variables, and slacks suit polytopes."""

    name = "sdp"

    def __init__(self, qp: QP, seed: int, trial: float) -> None:
        self._qp, self._own, self.trial = qp, qp.n, trial
        self._random = np.random.default_rng(seed)

    def root(self, incumbent: Incumbent, deadline: Deadline) -> Node | None:
        qp, free = self._qp, self._qp.lb < self._qp.ub
        binary = 0 if qp.integer is None else (qp.integer & (qp.ub - qp.lb == 1)).sum()
        sides = np.isfinite([qp.l, qp.u])[:, qp.l < qp.u].sum()
        self._is_centred = not qp.m or 4 * binary > free.sum() or sides > MOST_LIFTED_ROWS
        if self._is_centred and 4 * (qp.l < qp.u).sum() <= qp.n:
            self._qp = qp = with_slack_variables(qp)
        self._problem, self._tightener = DenseProblem(qp), Tightener(qp)
        lb, ub = qp.lb.copy(), qp.ub.copy()
        if not qp.m:
            self._search_from((lb + ub) / 2, FIRST_MOVES, incumbent, deadline)
        self._problem.break_symmetry(lb, ub)
        return Node(-inf, lb, ub)

    def expand(self, node: Node, incumbent: Incumbent, budget: Budget) -> Expansion:
        lb, ub = node.lb.copy(), node.ub.copy()
        if not self._tightener.tighten(lb, ub):
            return Expansion([], inf, 1, SMALL_WORK)
        bound = max(node.bound, self._tightener.bound(lb, ub))
        if (is_point := (lb == ub)[: self._own].all()) or bound >= incumbent.cutoff:
            if is_point:
                incumbent.offer(lb[: self._own])
            return Expansion([], bound, 1, SMALL_WORK)
        start, course, barren = None, Course(not node.depth), 0
        if node.warm is not None:
            start, course, barren = node.warm.start, node.warm.course, node.warm.barren
        relaxation = LiftedRelaxation(self._lift(lb, ub), start, self._random)
        try:
            while relaxation.work < max(
                budget.work, min(VISIT * relaxation.first_work, LONGEST_VISIT)
            ):
                course = self._round(relaxation, course, incumbent, budget.deadline)
                if (bound := max(bound, course.bound)) >= incumbent.cutoff:
                    return Expansion([], bound, 1, relaxation.work)
                if course.has_stalled(incumbent.cutoff):
                    stalled = Node(bound, lb, ub, node.depth)
                    return self._leave(stalled, barren, relaxation, incumbent, budget.deadline)
        except OutOfTime:
            return Expansion([Node(bound, lb, ub, node.depth, node.warm)], inf, 0, relaxation.work)
        again = Node(bound, lb, ub, node.depth, Progress(relaxation.warm(), course, barren))
        return Expansion([again], inf, 0, relaxation.work)

    def _leave(
        self,
        node: Node,
        barren: int,
        relaxation: LiftedRelaxation,
        incumbent: Incumbent,
        deadline: Deadline,
    ) -> Expansion:
        """Get the best bound that the multipliers allow, fix variables by it, and branch."""
        self._round_off(relaxation, incumbent, deadline)
        start, lifting = relaxation.warm(), relaxation.lifting
        products = relaxation.scaled_products()
        if is_polished := barren < MOST_BARREN:
            for softness in POLISH:
                relaxation.run(softness, 1.0, deadline)
        node.bound, closed = max(node.bound, relaxation.bound()), inf
        if node.bound < incumbent.cutoff and self._is_centred and is_polished:
            bounds = relaxation.bounds_at_ends(incumbent.cutoff)
            barred = (bounds >= incumbent.cutoff) & lifting.ends
            closed = float(bounds[barred].min(initial=inf))
            barren = -1 if barred.any() else barren
            if barred.all(axis=0).any():
                return Expansion([], max(closed, node.bound), 1, relaxation.work)
            node.lb, node.ub = node.lb.copy(), node.ub.copy()
            up, down = lifting.free[barred[0]], lifting.free[barred[1]]
            node.lb[up], node.ub[down] = node.ub[up], node.lb[down]
        if node.bound >= incumbent.cutoff:
            return Expansion([], node.bound, 1, relaxation.work)
        node.warm = Progress(start, Course(False), barren + 1)
        children = [node] if (node.lb == node.ub).all() else self._branch(node, lifting, products)
        return Expansion(
            children, max(closed, node.bound) if children else node.bound, 1, relaxation.work
        )

    def _lift(self, lb: Floats, ub: Floats) -> Lifting:
        if self._is_centred:
            return Centred(self._problem, lb, ub, (lb - self._qp.lb) - (self._qp.ub - ub))
        return Slacks(self._problem, lb, ub)

    def _round(
        self, relaxation: LiftedRelaxation, course: Course, incumbent: Incumbent, deadline: Deadline
    ) -> Course:
        gap, bound = incumbent.objective - course.bound, course.bound
        error = gap / (abs(incumbent.objective) + gap) if 0 < gap < inf else 1.0
        if self._is_centred and course.rounds and not course.closing:
            relaxation.renew_cuts(deadline)
        relaxation.run(course.softness, error, deadline)
        estimate, rounds = relaxation.estimate(), course.rounds + 1
        if course.is_root and rounds > 2 and rounds.bit_count() == 1:
            self._round_off(relaxation, incumbent, deadline)
        if estimate >= incumbent.cutoff or course.closing or rounds % BOUND_EVERY == 0:
            bound = max(bound, relaxation.bound())
        return course.after(estimate, bound, incumbent.cutoff)

    def _round_off(
        self, relaxation: LiftedRelaxation, incumbent: Incumbent, deadline: Deadline
    ) -> None:
        """Look for better points near the relaxation's mean, and near a sample around it."""
        F, lifting = relaxation.factor(), relaxation.lifting
        mean = F[:, 0] / (F[:, 0] @ F[:, 0] or 1.0)
        draw = self._random.normal(size=len(F))
        for weights in (mean, mean + draw - mean * (F[:, 0] @ draw)):
            x = np.clip(np.nan_to_num(weights @ F[:, 1:]), lifting.lb, lifting.ub)
            if self._qp.m:
                incumbent.improve_from(x[: self._own], deadline)
            else:
                self._search_from(x, LATER_MOVES, incumbent, deadline)
            relaxation.work += ROUNDING_WORK

    def _search_from(self, x: Floats, moves: int, incumbent: Incumbent, deadline: Deadline) -> None:
        qp, problem, seed = self._qp, self._problem, int(self._random.integers(2**62))
        x = tabu_search(
            problem.P, qp.q, qp.lb, qp.ub, problem.integer, x, moves * qp.n, seed, deadline
        )
        incumbent.offer(x)

    def _branch(self, node: Node, lifting: Lifting, products: Floats) -> list[Node]:
        """Split the variable whose products stray most from those of a point."""
        Y = np.nan_to_num(products)
        end, y = len(Y), np.clip(Y[0, 1:], -1, 1)
        whole, weights = self._problem.integer[lifting.free], np.abs(lifting.cost[1:end, 1:end])
        weights += 1e-3 * (weights.mean() or 1.0) * np.diag(whole)  # those that only rows tie
        strays = (weights * (np.abs(Y[1:, 1:] - np.outer(y, y)) + 1e-6)).sum(axis=1)
        k = int(np.argmax(np.where((node.lb < node.ub)[lifting.free], strays, -1)))
        j = int(lifting.free[k])
        at = node.lb[j] + (node.ub[j] - node.lb[j]) * (2 + y[k]) / 4  # halfway to the middle
        return split(node, j, at, bool(lifting.ends[k]), bool(whole[k]))
