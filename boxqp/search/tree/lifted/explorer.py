"""Branch and bound on the lifted relaxation: rounds of it while they pay, and then a split."""

from dataclasses import dataclass, field
from math import inf

import numpy as np

from boxqp._qp import QP
from boxqp.linalg._deadline import Deadline, OutOfTime
from boxqp.linalg.types import Floats
from boxqp.search.tree._tabu import tabu_search
from boxqp.search.tree.incumbent import Incumbent
from boxqp.search.tree.lifted.relaxation import LiftedRelaxation, Warm
from boxqp.search.tree.nodes import Budget, Expansion, Node, split
from boxqp.search.tree.tune import T
from boxqp.verify.nodes._tightening import Tightener
from boxqp.verify.nodes.lifting import Centred, DenseProblem, Lifting, Slacks


@dataclass(slots=True, eq=False)
class Progress:
    """A node's warm start, and what its own rounds have reached so far."""

    start: Warm
    estimates: list[float] = field(default_factory=list)
    bounds: list[float] = field(default_factory=list)

    @property
    def nbytes(self) -> int:
        return self.start.nbytes


class LiftedExplorer:
    name = "sdp"

    def __init__(self, qp: QP, seed: int, trial: float = 0.0) -> None:
        self._qp, self.trial = qp, trial
        self._random = np.random.default_rng(seed)

    def root(self, incumbent: Incumbent, deadline: Deadline) -> Node | None:
        qp = self._qp
        self._problem, self._tightener = DenseProblem(qp), Tightener(qp)
        lb, ub = qp.lb.copy(), qp.ub.copy()
        if not qp.m:
            self._search_from((lb + ub) / 2, 10, incumbent, deadline)
        self._problem.break_symmetry(lb, ub)
        return Node(-inf, lb, ub)

    def expand(self, node: Node, incumbent: Incumbent, budget: Budget) -> Expansion:
        lb, ub = node.lb.copy(), node.ub.copy()
        if not self._tightener.tighten(lb, ub):
            return Expansion([], inf, 1, 1e-4)
        if (lb == ub).all():
            incumbent.offer(lb)
            return Expansion([], max(node.bound, self._tightener.bound(lb, ub)), 1, 1e-4)
        earlier: Progress | None = node.warm
        relaxation = LiftedRelaxation(
            self._lift(lb, ub), None if earlier is None else earlier.start, self._random
        )
        estimates = [] if earlier is None else list(earlier.estimates)
        bounds = [] if earlier is None else list(earlier.bounds)
        bound, is_spent = node.bound, False
        try:
            while (
                bound < incumbent.cutoff
                and not is_spent
                and relaxation.work < max(budget.work, 0.02)
            ):
                self._round(relaxation, estimates, bounds, node.depth, incumbent, budget.deadline)
                bound = max(bound, bounds[-1])
                is_spent = _has_stalled(estimates, bounds, incumbent.cutoff, node.depth)
        except OutOfTime:
            if bound == node.bound:
                raise
        if bound < incumbent.cutoff and is_spent:
            bound = max(bound, relaxation.bound())
            self._round_off(relaxation, incumbent, budget.deadline)
        if bound >= incumbent.cutoff:
            return Expansion([], bound, 1, relaxation.work)
        if not is_spent:
            again = Node(bound, lb, ub, node.depth, Progress(relaxation.warm(), estimates, bounds))
            return Expansion([again], inf, 0, relaxation.work)
        parent = Node(bound, lb, ub, node.depth, Progress(relaxation.warm()))
        children = self._branch(parent, relaxation)
        return Expansion(children, inf if children else bound, 1, relaxation.work)

    def _lift(self, lb: Floats, ub: Floats) -> Lifting:
        sides = (lb - self._qp.lb) - (self._qp.ub - ub)
        if self._qp.m and not T["cen"]:
            return Slacks(self._problem, lb, ub, sides, T["rows"])
        return Centred(self._problem, lb, ub, sides)

    def _round(
        self,
        relaxation: LiftedRelaxation,
        estimates: list[float],
        bounds: list[float],
        depth: int,
        incumbent: Incumbent,
        deadline: Deadline,
    ) -> None:
        centred, best = relaxation.lifting.vanishing is None, bounds[-1] if bounds else -inf
        gap = incumbent.objective - best
        error = gap / (abs(incumbent.objective) + gap) if 0 < gap < inf else 1.0
        share = T["tri"] if centred else T["stri"]
        if share and (bounds or depth):
            relaxation.renew_cuts(share, deadline) if bounds else None
        relaxation.run(T["steps" if centred else "ssteps"], error, deadline)
        if not centred:
            relaxation.stiffness = min(relaxation.stiffness * T["sgrow"], T["smax"])
        estimates.append(relaxation.lagrangian_value())
        rounds = len(estimates)
        if not depth and rounds & (rounds - 1) == 0 and rounds > 2:
            self._round_off(relaxation, incumbent, deadline)
        promising = (
            min(
                relaxation.dual_value(),
                estimates[-1]
                + (incumbent.objective - incumbent.cutoff)
                + 0.1 * (estimates[-1] - best),
            )
            >= incumbent.cutoff
        )
        if promising or rounds % 4 == 0:
            best = max(best, relaxation.bound())
        bounds.append(best)

    def _round_off(
        self, relaxation: LiftedRelaxation, incumbent: Incumbent, deadline: Deadline
    ) -> None:
        """Look for better points near the relaxation's mean, and near a sample around it."""
        F, lifting = relaxation.factor(), relaxation.lifting
        own = F[:, 0] / (F[:, 0] @ F[:, 0] or 1.0)
        draw = self._random.normal(size=len(F))
        for weights in (own, own + draw - own * (F[:, 0] @ draw)):
            x = np.clip(weights @ F[:, 1:], lifting.lb, lifting.ub)
            if not np.isfinite(x).all():
                return
            if self._qp.m:
                incumbent.improve_from(x, deadline)
            else:
                self._search_from(x, 2, incumbent, deadline)
            relaxation.work += 5e-4

    def _search_from(self, x: Floats, moves: int, incumbent: Incumbent, deadline: Deadline) -> None:
        qp, problem, seed = self._qp, self._problem, int(self._random.integers(2**62))
        limits = qp.lb, qp.ub, problem.integer
        incumbent.offer(tabu_search(problem.P, qp.q, *limits, x, moves * qp.n, seed, deadline))

    def _branch(self, node: Node, relaxation: LiftedRelaxation) -> list[Node]:
        """Split the variable whose products stray most from those of a point."""
        lifting, Y = relaxation.lifting, relaxation.scaled_products()
        end, y = len(Y), np.clip(Y[0, 1:], -1, 1)
        strays = np.abs(Y[1:, 1:] - np.outer(y, y))
        weights = np.abs(lifting.cost[1:end, 1:end])
        weights += 1e-3 * (weights.mean() or 1.0) * np.diag(self._problem.integer[lifting.free])
        if T.get("br") == 1:
            scores = np.diag(strays) * weights.sum(axis=1) ** T.get("pw", 1)
        elif T.get("br") == 2:
            scores = np.diag(strays) * (1 + y)
        else:
            scores = (weights * (strays + 1e-6)).sum(axis=1)
        k = int(np.argmax(np.nan_to_num(scores)))
        j = int(lifting.free[k])
        at = node.lb[j] + (node.ub[j] - node.lb[j]) * (1 + T["split"] * np.nan_to_num(y[k])) / 2
        return split(node, j, at, bool(lifting.ends[k]), bool(self._problem.integer[j]))


def _has_stalled(estimates: list[float], bounds: list[float], cutoff: float, depth: int) -> bool:
    """Whether two children promise to close the node sooner than more rounds would."""
    rounds, window = len(estimates), T["window"]
    if rounds < (T["later"] if depth else T["first"]):
        return False
    if rounds >= T["most"]:
        return True
    window = min(max(window, rounds // 4), rounds - 1)
    horizon = T["horizon"] * (1 if depth else T.get("rh", 2)) / window
    return bool(estimates[-1] + horizon * abs(estimates[-1] - estimates[-1 - window]) < cutoff)
