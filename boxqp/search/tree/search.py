"""The global search: a local solve, a box for the variables, the tree, and the verdict."""

from collections.abc import Callable
from dataclasses import replace
from math import inf

import numpy as np

from boxqp._qp import QP
from boxqp.core.candidate import Candidate, Claim, Halt
from boxqp.core.monitor import HALTS, Monitor, halt_of
from boxqp.core.start import Start
from boxqp.engine.local_solver import LocalSolver
from boxqp.linalg._deadline import Deadline
from boxqp.linalg.types import Floats
from boxqp.result import SUCCESSES, Iterate, Status
from boxqp.search.elastic import elastic, with_violations
from boxqp.search.tree.incumbent import Incumbent
from boxqp.search.tree.limits import Limits
from boxqp.search.tree.polish import Polish, quiet
from boxqp.search.tree.portfolio import explorers_for
from boxqp.search.tree.tree import Tree
from boxqp.settings import Settings
from boxqp.verify.bounds import AllowedGap, judge_search, judge_unlimited
from boxqp.verify.nodes._tightening import Tightener
from boxqp.verify.verdict import Judged

SETTLED = frozenset({Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED})
WORK_BEFORE_WALKS = 1.5  # a proof that takes longer can afford a multistart search
MANY_VARIABLES = 300  # with more, the walks come first, since the root alone may use up the time
WALKS_SHARE = 0.25  # of the time that is left
MANY_ENTRIES = 500_000  # then a single walk takes about a second
DISTANT = 1e3  # from here on, an entry of x may become part of a new origin
GRACE_SECONDS = 0.2  # past the time limit, to make a verified minimum of the last incumbent


def prove(
    qp: QP, start: Start, settings: Settings, monitor: Monitor, local: LocalSolver | None = None
) -> Judged:
    """The best answer with its bound. `monitor.iterations` counts the nodes."""
    if qp.integer is not None:
        from boxqp.search.tree.integer.search import prove_integer

        nearest = np.clip(0.0, qp.lb, qp.ub)
        if not qp.crossed() and (origin := _distant_part(nearest)).any():
            return _prove_about(origin, qp, start, settings, monitor, prove_integer)
        return prove_integer(qp, start, settings, monitor)
    local = local or LocalSolver(quiet(settings))
    first = local.solve(qp, start, monitor.aside())
    if first[1].status in SETTLED or first[1].status is Status.TIME_LIMIT:
        return first
    x, allowed = first[0].x, AllowedGap(qp, settings.gap, settings.absolute_gap)
    if (origin := _distant_part(x)).any() and allowed.is_blurred(x, first[1].figures.objective):
        return _prove_about(origin, qp, Start(x, near=True), settings, monitor, _prove_in_place)
    return _Search(qp, first, local, settings, monitor).run()


def _distant_part(x: Floats) -> Floats:
    return np.where(np.abs(x) >= DISTANT, np.rint(x), 0.0)


def _prove_in_place(qp: QP, start: Start, settings: Settings, monitor: Monitor) -> Judged:
    local = LocalSolver(quiet(settings))
    return _Search(qp, local.solve(qp, start, monitor.aside()), local, settings, monitor).run()


def _prove_about(
    origin: Floats,
    qp: QP,
    start: Start,
    settings: Settings,
    monitor: Monitor,
    search: Callable[[QP, Start, Settings, Monitor], Judged],
) -> Judged:
    """Far from the origin the objective's terms cancel, and their rounding would hide the gap."""
    from boxqp.verify.origin import Moved  # loaded on demand

    moved = Moved(qp, origin)

    def relay(it: Iterate) -> None:
        x = moved.point(it.x) if np.isfinite(it.x).all() else None
        assert it.bound is not None
        monitor.iterations = it.iteration
        monitor.report_search(x, it.objective - qp.r, it.bound - qp.r, it.iteration, it.method)

    settings = replace(settings, verbose=False, callback=relay)
    inner = Monitor(moved.qp, settings)
    inner.deadline, inner.statistics = monitor.deadline, monitor.statistics
    start = Start(None if start.x is None else start.x - origin, near=start.near)
    judged = search(moved.qp, start, settings, inner)
    monitor.iterations = inner.iterations
    monitor.factorizations += inner.factorizations
    return moved.restore(judged)


class _Search:
    def __init__(
        self, qp: QP, first: Judged, local: LocalSolver, settings: Settings, monitor: Monitor
    ) -> None:
        self._qp, self._local, self._settings, self._monitor = qp, local, settings, monitor
        self._quiet, self._elastic = quiet(settings), elastic(qp)
        self._polish = Polish(qp, self._quiet, first, local)
        self._allowed = AllowedGap(self._elastic, settings.gap, settings.absolute_gap)
        self._incumbent = Incumbent(self._elastic, settings.tol, self._allowed, self._polish)
        self._incumbent.offer(with_violations(qp, first[0].x))
        self._polished = inf

    @property
    def _best(self) -> Judged:
        assert self._polish.best is not None
        return self._polish.best

    def run(self) -> Judged:
        limits = Limits(self._qp, self._elastic, self._quiet, self._monitor.deadline)
        try:
            limits.derive(self._incumbent.x, self._incumbent.objective)
        except HALTS as error:
            return self._conclude(-inf, halt_of(error), "")
        if limits.unlimited:
            return self._without_bound(limits.unlimited)
        boxed = self._elastic.replace(lb=limits.lb, ub=limits.ub)
        self._allowed = AllowedGap(boxed, self._settings.gap, self._settings.absolute_gap)
        self._incumbent.allow(self._allowed)
        explorers, floor = (
            explorers_for(boxed, self._settings, self._monitor.deadline),
            Tightener(boxed).bound(limits.lb, limits.ub),
        )
        executor = self._settings.executor
        tree = Tree(explorers, self._incumbent, self._monitor, executor, self._report, floor)
        halt = tree.run(WORK_BEFORE_WALKS) if boxed.n <= MANY_VARIABLES else None
        if halt is None and not tree.is_finished:
            self._walk()
            halt = tree.run()
        return self._conclude(tree.bound, halt, tree.method)

    def _walk(self) -> None:
        from boxqp.search.multistart.rounds import SEARCHABLE, Multistart  # loaded on demand

        if self._best[1].status in SEARCHABLE:
            qp, aside = self._qp, self._monitor.aside()
            aside.deadline = Deadline(WALKS_SHARE * aside.deadline.remaining())
            starts = 1 if qp.P.stored + qp.A.stored > MANY_ENTRIES else None
            settings = replace(self._settings, search="multistart", starts=starts)
            walks = Multistart(qp, self._best, self._local, settings, aside)
            candidate, verdict = walks.run()
            self._polish.consider((candidate._replace(note=""), verdict))
            self._incumbent.offer(with_violations(self._qp, candidate.x))

    def _catch_up(self, deadline: Deadline) -> None:
        """Keep a verified minimum that is as low as the incumbent."""
        incumbent, verdict = self._incumbent, self._best[1]
        is_held = verdict.status in SUCCESSES and verdict.figures.objective <= incumbent.objective
        if incumbent.x is not None and incumbent.objective < self._polished and not is_held:
            incumbent.improve_from(incumbent.x, deadline)
            candidate, verdict = self._best
            if deadline.remaining() <= 0:
                return
            excess = verdict.figures.objective - incumbent.objective
            if verdict.status in SUCCESSES and excess > incumbent.allowed:
                incumbent.retreat_to(with_violations(self._qp, candidate.x))
            self._polished = incumbent.objective

    def _report(self, tree: Tree) -> None:
        monitor, incumbent = self._monitor, self._incumbent
        self._catch_up(monitor.deadline)
        x = None if incumbent.x is None else incumbent.x[: self._qp.n]
        monitor.report_search(x, incumbent.objective, tree.bound, monitor.iterations, tree.method)

    def _conclude(self, bound: float, halt: Halt | None, method: str) -> Judged:
        self._catch_up(Deadline(max(self._monitor.deadline.remaining(), 0) + GRACE_SECONDS))
        candidate, verdict = self._best
        if verdict.status in SETTLED:
            return self._best
        point = candidate._replace(x=with_violations(self._qp, candidate.x))
        verdict = judge_search((point, verdict), bound, halt, self._allowed)
        return candidate._replace(method=method or candidate.method), verdict

    def _without_bound(self, unlimited: tuple[int, ...]) -> Judged:
        from boxqp.search.tree.rays import escapes  # loaded on demand

        qp, deadline = self._qp, self._monitor.deadline
        self._walk()
        if self._best[1].status not in SETTLED:
            for x, ray in escapes(self._incumbent, self._quiet, self._monitor):
                claim = Candidate.bare(qp, x[: qp.n], Claim.UNBOUNDED, ray[: qp.n].copy())
                verdict = self._local.verifier.judge(qp, claim, deadline)
                if verdict.status is Status.UNBOUNDED:
                    return claim._replace(method="tree"), verdict
        self._catch_up(deadline)
        if self._best[1].status in SETTLED:
            return self._best
        halt = None if deadline.remaining() > 0 else Halt.TIME_LIMIT
        return self._best[0], judge_unlimited(self._best, unlimited, halt)
