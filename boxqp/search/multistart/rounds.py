"""Look for a lower minimum than the first: walks propose points, and a method finishes them."""

from collections.abc import Iterator
from concurrent.futures import Executor, wait
from math import isinf

from boxqp._qp import QP
from boxqp.core.candidate import Candidate, Halt
from boxqp.core.monitor import Monitor, Stopped
from boxqp.core.start import Start
from boxqp.engine.local_solver import LocalSolver
from boxqp.linalg._deadline import Deadline
from boxqp.linalg.types import Floats
from boxqp.result import SUCCESSES, Status
from boxqp.search.multistart._tableau import TooLarge
from boxqp.search.multistart.scaled_problem import ScaledProblem
from boxqp.search.multistart.walks import DEFAULT_STARTS, Plan, Point, Search
from boxqp.settings import Settings
from boxqp.verify.verifier import Judged

SEARCHABLE = frozenset({Status.LOCALLY_OPTIMAL, Status.STATIONARY})
HALTED = frozenset({Status.ITERATION_LIMIT, Status.TIME_LIMIT, Status.STOPPED})
WAIT_SECONDS = 0.05
GRACE_SECONDS = 0.2  # for walks that have stopped at the limit to send their points


def search(
    qp: QP, start: Start, local: LocalSolver, settings: Settings, monitor: Monitor
) -> Judged:
    """The lowest answer found."""
    first = local.solve(qp, start, monitor)
    if first[1].status not in SEARCHABLE:
        return first
    return Multistart(qp, first, local, settings, monitor).run()


class Multistart:
    """Holds a verified answer at all times, and replaces it only by a lower verified one."""

    def __init__(
        self, qp: QP, first: Judged, local: LocalSolver, settings: Settings, monitor: Monitor
    ) -> None:
        self._problem, self._local = local.presolve(qp), local
        self._settings, self._monitor = settings, monitor
        self._best = first
        self._scaled = ScaledProblem(self._problem.pose(), self._problem.reduce_point(first[0].x))
        self._search = Search(self._scaled, int(settings.seed))
        self._verified = self._search.best[0].objective
        self._tried: set[float] = set()

    def run(self) -> Judged:
        starts = DEFAULT_STARTS if self._settings.starts is None else int(self._settings.starts)
        closing, note = self._closing(), ""
        try:
            while self._search.started < starts and self._best[1].status in SEARCHABLE:
                for point in self._walk(self._search.next_round(starts), closing):
                    self._search.add(point)
                    self._monitor.tally("starts")
                self._finish_lower_points()
                self._report()
                if _passed(closing, self._monitor.deadline):
                    raise Stopped
        except Stopped:
            note = "The search for lower minima was cut short."
        except TooLarge:
            note = "The search for lower minima ended early: the rows need too much memory."
        return self._best[0].noting(note), self._best[1]

    def _closing(self) -> Deadline:
        """When the walks must end, to leave time to finish their best point as the first was."""
        left = self._monitor.deadline.remaining()
        if isinf(left):
            return Deadline(left)
        return Deadline(left - min(left / 2, 0.05 * left + 2 * self._monitor.deadline.elapsed()))

    def _walk(self, plans: list[Plan], closing: Deadline) -> Iterator[Point]:
        deadline, executor = self._monitor.deadline, self._settings.executor
        self._monitor.announce("search")
        if executor is not None:
            return _walk_on(executor, plans, deadline, closing)
        return (plan.run(deadline, closing) for plan in plans if not _passed(deadline, closing))

    def _finish_lower_points(self) -> None:
        """Finish the best point and, if that fails, the next ones that would be a gain."""
        scaled = self._scaled
        for point in list(self._search.best):
            if point.objective >= self._verified - scaled.least_gain:
                return
            if point.objective in self._tried:
                continue
            self._tried.add(point.objective)
            answer = self._finish(scaled.restore(point.x))
            status, objective = answer[1].status, answer[1].figures.objective
            if status is Status.UNBOUNDED:
                self._best = answer
                return
            if status in HALTED:
                raise Stopped
            if status in SUCCESSES and objective < self._best[1].figures.objective:
                x = scaled.place(self._problem.reduce_point(answer[0].x))
                finished = Point(scaled.objective(x), x)
                self._best, self._verified = answer, finished.objective
                self._search.add(finished)
                self._monitor.tally("improvements")

    def _finish(self, core_x: Floats) -> Judged:
        whole = self._problem.whole
        x = self._problem.restore(Candidate.bare(self._problem.pose(), core_x, Halt.STOPPED)).x
        return self._local.solve(whole, Start(x, near=True), self._monitor)

    def _report(self) -> None:
        monitor, best = self._monitor, self._best[0]
        if monitor.observed:
            monitor.announce("search")
            monitor.report(best.x, best.y, best.z)


def _passed(*deadlines: Deadline) -> bool:
    return any(deadline.remaining() <= 0 for deadline in deadlines)


def _walk_on(
    executor: Executor, plans: list[Plan], deadline: Deadline, closing: Deadline
) -> Iterator[Point]:
    futures = []
    try:
        for plan in plans:
            futures.append(executor.submit(plan.run, deadline, closing))
        while wait(futures, WAIT_SECONDS).not_done and not _passed(deadline, closing):
            pass
        running = [future for future in futures if future.done() or not future.cancel()]
        wait(running, min(GRACE_SECONDS, max(deadline.remaining() / 2, 0)))
        return iter([future.result() for future in running if future.done()])
    except BaseException:
        closing.expire()  # walks on threads share it
        for future in futures:
            future.cancel()
        raise
