"""Parts that share no term and no row get a tree each, so that their efforts add, not multiply."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from math import inf

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from boxqp._qp import QP
from boxqp.core.monitor import Monitor
from boxqp.linalg._deadline import Deadline
from boxqp.linalg.types import Floats, Longs
from boxqp.search.tree.incumbent import Incumbent
from boxqp.search.tree.nodes import Budget, Expansion, Explorer, Node
from boxqp.search.tree.polish import Polish, quiet
from boxqp.search.tree.tree import Tree
from boxqp.settings import Settings
from boxqp.verify.nodes.parts import Separation

SHARED_GAP = 0.9  # of the whole problem's allowed gap, which changes as the parts improve
EXECUTOR_WORK = 2.0  # at a stretch, since tasks that are out at its end are lost


def independent_parts(qp: QP, least_split_off: int) -> list[tuple[Longs, Longs]]:
    """The variables and rows of each part, or nothing if too few lie outside the largest.

    Fixed variables are in no part. Those that touch nothing are together in one.
    """
    free = np.flatnonzero(qp.lb < qp.ub)
    P, A = qp.P.to_sparse()[free][:, free], qp.A.to_sparse()[:, free]
    graph = sp.block_array([[P, None], [A, sp.csc_array((qp.m, qp.m))]], format="csr")
    graph.eliminate_zeros()
    labels = connected_components(graph, directed=False)[1]
    labels[np.bincount(labels)[labels] == 1] = -1
    order = np.argsort(labels, kind="stable")
    groups = np.split(order, 1 + np.flatnonzero(np.diff(labels[order])))
    parts = [(free[g[g < len(free)]], g[g >= len(free)] - len(free)) for g in groups]
    parts = [part for part in parts if len(part[0])]
    split_off = len(free) - max(len(variables) for variables, _ in parts)
    return parts if split_off >= least_split_off else []


@dataclass(frozen=True, slots=True)
class _FixedGap:
    gap: float

    def __call__(self, x: Floats, objective: float) -> float:
        return self.gap


class PartsExplorer:
    """Its one node stands for the trees of all the parts, which it holds itself."""

    name, trial = "parts", inf

    def __init__(
        self,
        qp: QP,
        least_split_off: int,
        settings: Settings,
        explorers_for: Callable[[QP, Settings, Deadline], Iterable[Explorer]],
    ) -> None:
        self._qp, self._settings = qp, settings
        self._parts = independent_parts(qp, least_split_off)
        self._explorers_for = explorers_for

    def root(self, incumbent: Incumbent, deadline: Deadline) -> Node | None:
        if incumbent.x is None:
            incumbent.offer(self._qp.lb)
        if incumbent.x is None or not self._parts:
            return None
        self._separation = separation = Separation(self._qp, self._parts, deadline)
        self._monitor = Monitor(self._qp, quiet(self._settings))
        self._monitor.deadline = deadline
        self._bounds, self._gaps = np.array(separation.floors), np.full(len(self._parts), inf)
        self._x = np.clip(incumbent.x, self._qp.lb, self._qp.ub)
        self._trees: dict[int, Tree] = {}
        self._allowed = incumbent.allowed
        return Node(separation.total(self._bounds), self._qp.lb, self._qp.ub)

    def expand(self, node: Node, incumbent: Incumbent, budget: Budget) -> Expansion:
        work, before, improved = 0.0, self._monitor.iterations, False
        slice_work = budget.work if self._settings.executor is None else EXECUTOR_WORK
        while work < budget.work and self._gaps.any() and budget.deadline.remaining() > 0:
            nodes = budget.nodes - (self._monitor.iterations - before)
            if nodes <= 0:
                break
            k = int(np.argmax(self._gaps))
            tree = self._trees.pop(k, None) or self._plant(k, incumbent)
            done, objective = tree.work, tree.incumbent.objective
            tree.run(slice_work, nodes)
            work += 1e-3 + tree.work - done
            self._bounds[k] = max(self._bounds[k], tree.bound)
            if tree.incumbent.x is not None and tree.incumbent.objective < objective:
                self._x[self._parts[k][0]], improved = tree.incumbent.x, True
            self._gaps[k] = 0.0
            if not tree.is_finished:
                self._trees[k], self._gaps[k] = tree, tree.incumbent.objective - self._bounds[k]
        if improved and not incumbent.offer(self._x):
            incumbent.improve_from(self._x, budget.deadline)
        bound, nodes = self._separation.total(self._bounds), self._monitor.iterations - before
        if not self._gaps.any() and incumbent.allowed < SHARED_GAP * self._allowed:
            self._allowed, self._gaps[:] = incumbent.allowed, inf
        if bound < incumbent.cutoff and self._gaps.any():
            return Expansion([Node(bound, node.lb, node.ub)], inf, nodes, work + 1e-4)
        return Expansion([], bound, nodes, work + 1e-4)

    def _plant(self, k: int, whole: Incumbent) -> Tree:
        qp, settings = self._separation.problems[k], self._settings
        share = _FixedGap(SHARED_GAP * self._allowed * qp.n / self._qp.n)
        polish = Polish(qp, quiet(settings), None)
        incumbent = Incumbent(qp, settings.tol, share, polish, whole.step)
        incumbent.offer(self._x[self._parts[k][0]])
        explorers = self._explorers_for(qp, settings, self._monitor.deadline)
        return Tree(explorers, incumbent, self._monitor, settings.executor, None, self._bounds[k])
