"""The loop of branch and bound, over explorers that share an incumbent.

Each explorer has open nodes of its own for the whole problem, so the highest of their bounds holds.
They start one after another. From then on the one with the highest bound does most of the work.
"""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from math import inf

from boxqp.core.candidate import Halt
from boxqp.core.monitor import HALTS, NO_ITERATION_LIMIT, Monitor, OutOfIterations, halt_of
from boxqp.search.tree.frontier import Frontier
from boxqp.search.tree.incumbent import Incumbent
from boxqp.search.tree.nodes import Budget, Explorer
from boxqp.search.tree.workers import TASK_WORK, Workers

SLICE_WORK = 0.1  # between two reports
FIRST_WORK = 0.01  # slices grow from this, so that a short search is reported too
LEADER_SHARE = 8  # times the work of each explorer that is behind


class Tree:
    """A search that can be resumed. It counts nodes in the monitor's `iterations`.

    Args:
        explorers: Each is drawn when its turn comes, so a generator saves setting up the rest.
        report: Called after each slice of work, and for each new incumbent.
            It may raise one of the monitor's halts.
        floor: A bound that is known already.
    """

    def __init__(
        self,
        explorers: Iterable[Explorer],
        incumbent: Incumbent,
        monitor: Monitor,
        executor: Executor | None = None,
        report: Callable[["Tree"], None] | None = None,
        floor: float = -inf,
    ) -> None:
        self.incumbent, self.method = incumbent, "tree"
        self._explorers, self._frontiers = iter(explorers), list[Frontier]()
        self._waiting: Explorer | None = None
        self._may_have_more, self._reported = True, (0.0, inf)
        self._monitor, self._executor, self._report = monitor, executor, report
        self._floor = floor
        self._workers: Workers | None = None

    @property
    def bound(self) -> float:
        """No feasible point is lower. It is infinite once none is known to exist."""
        return self.incumbent.sharpen(max([self._floor, *map(self._bound_of, self._frontiers)]))

    @property
    def work(self) -> float:
        return sum(frontier.work for frontier in self._frontiers)

    @property
    def is_finished(self) -> bool:
        """Whether the gap is closed, or every explorer has given up."""
        is_open = self._may_have_more or self._workers or any(self._frontiers)
        return not is_open or self.bound >= self.incumbent.cutoff

    def run(self, work: float = inf, nodes: int = NO_ITERATION_LIMIT) -> Halt | None:
        """Go on until finished or so much more is done. Returns the limit that it met, if any."""
        monitor, until = self._monitor, self.work + work
        most_nodes = monitor.allowance(nodes)
        try:
            if self._report is not None and self.incumbent.x is not None and not self._frontiers:
                self._tell()
            while not self.is_finished and self.work < until:
                monitor.deadline.check()
                if monitor.iterations >= most_nodes:
                    raise OutOfIterations
                self._advance(most_nodes - monitor.iterations)
                if self._report is not None and self._has_news():
                    self._tell()
        except HALTS as halt:
            return halt_of(halt)
        finally:
            if self._workers is not None:
                self._workers.recall()
                self._workers = None
        return None

    def _tell(self) -> None:
        assert self._report is not None
        self._reported = self.work, self.incumbent.objective
        self._report(self)

    def _has_news(self) -> bool:
        work, objective = self._reported
        is_due = self.work >= min(work + SLICE_WORK, 2 * work)
        return is_due or self.incumbent.objective < objective or self.is_finished

    def _bound_of(self, frontier: Frontier) -> float:
        out = inf if self._workers is None else self._workers.bound(frontier)
        return min(frontier.bound, out)

    def _advance(self, nodes: int) -> None:
        before = self._nodes()
        try:
            if (frontier := self._choose()) is not None:
                self.method = frontier.explorer.name
            if self._is_worth_sharing(frontier):
                self._share(frontier, nodes)
            elif frontier is not None:
                left = frontier.explorer.trial - frontier.work
                work = min(SLICE_WORK, max(FIRST_WORK, frontier.work), left if left > 0 else inf)
                frontier.advance(self.incumbent, Budget(nodes, work, self._monitor.deadline))
        finally:
            self._monitor.iterations += self._nodes() - before

    def _nodes(self) -> int:
        return sum(frontier.nodes for frontier in self._frontiers)

    def _choose(self) -> Frontier | None:
        """The frontier whose turn it is, or None if none has a node to give."""
        if self._frontiers:
            latest = self._frontiers[-1]
            if latest.work < latest.explorer.trial and self._bound_of(latest) < latest.closed:
                return latest
        while (explorer := self._waiting or next(self._explorers, None)) is not None:
            self._waiting = explorer  # in case time runs out
            root = explorer.root(self.incumbent, self._monitor.deadline)
            self._waiting = None
            if root is not None:
                self._frontiers.append(Frontier(explorer, root))
                return self._frontiers[-1]
        self._may_have_more = False
        leader = max(self._frontiers, key=self._bound_of, default=None)
        return min(
            filter(None, self._frontiers),
            key=lambda frontier: frontier.work * self._handicap(frontier, leader),
            default=None,
        )

    def _handicap(self, frontier: Frontier, leader: Frontier | None) -> float:
        """An explorer whose gap is many times the leader's gets still less of the work."""
        if leader is None or frontier is leader:
            return 1.0
        own, least = (self.incumbent.objective - self._bound_of(f) for f in (frontier, leader))
        behind = own / least / LEADER_SHARE if 0 < least <= own < inf else 1.0
        return LEADER_SHARE * min(max(behind, 1.0), LEADER_SHARE)

    def _is_worth_sharing(self, frontier: Frontier | None) -> bool:
        if frontier is None or (self._workers and self._workers.bound(frontier) < inf):
            return bool(self._workers)
        return self._executor is not None and len(frontier) > 1 and frontier.work > TASK_WORK

    def _share(self, frontier: Frontier | None, nodes: int) -> None:
        if self._workers is None:
            assert self._executor is not None
            self._workers = Workers(self._executor, self._monitor.deadline)
        if frontier is not None:
            self._workers.hand_out(frontier, self.incumbent, nodes)
        if self._workers:
            self._workers.take_back(self.incumbent)
