"""The search over the integers: from a first incumbent to the tree, or to the lack of a bound."""

from collections.abc import Callable, Iterable
from math import inf

import numpy as np

from boxqp._qp import QP
from boxqp.core.candidate import Halt
from boxqp.core.monitor import Monitor
from boxqp.linalg._deadline import Deadline, OutOfTime
from boxqp.linalg.types import Floats
from boxqp.search.tree.incumbent import Incumbent
from boxqp.search.tree.integer._tightening import tightened
from boxqp.search.tree.integer.completion import Completion
from boxqp.search.tree.integer.explorer import UnboundedRelaxation
from boxqp.search.tree.integer.fixed import FixedIntegers, Unbounded
from boxqp.search.tree.integer.model import objective_step, without_objective
from boxqp.search.tree.integer.plan import enumeration, explorers_for
from boxqp.search.tree.limits import Limits
from boxqp.search.tree.nodes import Explorer
from boxqp.search.tree.polish import quiet
from boxqp.search.tree.rays import escapes
from boxqp.search.tree.search import GRACE_SECONDS
from boxqp.search.tree.tree import Tree
from boxqp.settings import Settings
from boxqp.verify.bounds import AllowedGap
from boxqp.verify.certificates import prove_unbounded

SLOW_ROOT = 10**5  # entries of P, with which a short limit may pass before the root is solved


def with_grace(deadline: Deadline) -> Deadline:
    """For the one solve that makes a start or an incumbent usable, however short the limit."""
    return deadline if deadline.remaining() > GRACE_SECONDS else Deadline(GRACE_SECONDS)


class Proof:
    """One search, with what it has found so far.

    Attributes:
        bound: Granted by the verifier to every part of the tree; infinite if all are empty.
        unlimited: The variables whose lack of limits has kept it from being finite.
    """

    def __init__(
        self, qp: QP, settings: Settings, monitor: Monitor, report: Callable[[Tree], None]
    ) -> None:
        self._qp, self._settings, self._monitor, self._report = qp, settings, monitor, report
        self.fixed, self._tight = FixedIntegers(qp, settings), tightened(qp)
        # Implied bounds tell what the objective's terms can be, where they vanish at the optimum.
        box = self._tight or qp
        boxed = qp.replace(lb=box.lb, ub=box.ub)
        self.allowed = AllowedGap(boxed, settings.gap, settings.absolute_gap)
        complete = Completion(box, self.fixed, int(settings.seed))
        self.incumbent = Incumbent(qp, settings.tol, self.allowed, complete)
        self.bound, self.method = -inf, "integer"
        self.unlimited: tuple[int, ...] = ()

    def run(self, start: Floats | None) -> Halt | None:
        """Returns the limit that ended the search, if one did. Raises Unbounded."""
        if (tight := self._tight) is None:
            self.bound = inf
            return None
        self.incumbent.step = objective_step(tight)
        try:
            if start is not None:
                self._take_start(start)
            elif tight.P.stored > SLOW_ROOT and np.all(tight.integer):
                self.incumbent.improve_from(np.zeros(tight.n), self._monitor.deadline)
            try:
                return self._search(tight)
            except UnboundedRelaxation:
                return self._search_without_bound(tight)
        except OutOfTime:
            return Halt.TIME_LIMIT

    def _take_start(self, x: Floats) -> None:
        """Its integers are taken at their word if the rest can be made to fit, or else repaired."""
        solved = self.fixed(x, with_grace(self._monitor.deadline))
        if solved is None or not self.incumbent.offer(solved):
            self.incumbent.improve_from(x, self._monitor.deadline)

    def _search(self, tight: QP) -> Halt | None:
        explorers = explorers_for(tight, self.fixed, self._settings, self._monitor.deadline)
        return self._grow(explorers, shared=True)

    def _grow(self, explorers: Iterable[Explorer], shared: bool) -> Halt | None:
        executor = self._settings.executor if shared else None
        tree = Tree(explorers, self.incumbent, self._monitor, executor, self._report)
        halt = tree.run()
        self.bound, self.method = tree.bound, tree.method
        return halt

    def _search_without_bound(self, tight: QP) -> Halt | None:
        """From any integer point, look for a ray and then for limits. Last, visit every leaf."""
        settings, deadline, incumbent = self._settings, self._monitor.deadline, self.incumbent
        if incumbent.x is None:
            halt = self._find_any_point(tight)
            if incumbent.x is None:
                return halt
        certificate = self.fixed.solve_continuous(tight, incumbent.x, deadline)[1].certificate
        if certificate is not None and certificate.ray is not None:
            self._try_ray(incumbent.x, certificate.ray)
        incumbent.improve_from(incumbent.x, deadline)
        limits = Limits(tight, tight, quiet(settings), deadline)
        limits.derive(incumbent.x, incumbent.objective)
        if (boxed := tightened(tight.replace(lb=limits.lb, ub=limits.ub))) is None:
            boxed = tight
        try:
            return self._search(boxed)
        except UnboundedRelaxation:
            self.unlimited = tuple(np.flatnonzero(np.isinf(boxed.ub - boxed.lb)).tolist())
        relaxed = Incumbent(
            tight.replace(integer=None), settings.tol, self.allowed, lambda *_: None
        )
        relaxed.offer(incumbent.x)
        for _, ray in escapes(relaxed, quiet(settings), self._monitor):
            self._try_ray(incumbent.x, ray)
        if boxed.integer is not None and boxed.integer[list(self.unlimited)].any():
            return None
        return self._grow([enumeration(boxed, self.fixed)], shared=False)

    def _try_ray(self, x: Floats, ray: Floats) -> None:
        if prove_unbounded(self._qp, x, ray) is not None:
            raise Unbounded(x, ray)

    def _find_any_point(self, tight: QP) -> Halt | None:
        settings, plain = self._settings, without_objective(self._qp)
        fixed, tight = FixedIntegers(plain, settings), without_objective(tight)
        complete = Completion(tight, fixed, int(settings.seed))
        anywhere = Incumbent(plain, settings.tol, AllowedGap(plain, 0.0, 0.0), complete)
        explorers = explorers_for(tight, fixed, settings, self._monitor.deadline)
        tree = Tree(explorers, anywhere, self._monitor, None, self._report_nothing_yet)
        halt = tree.run()
        if anywhere.x is not None:
            self.incumbent.offer(anywhere.x)
        elif tree.bound == inf:
            self.bound = inf
        return halt

    def _report_nothing_yet(self, _: Tree) -> None:
        self._report(Tree([], self.incumbent, self._monitor))
