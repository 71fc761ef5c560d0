"""Look for a lower minimum than the first: walks propose points, and a method finishes them."""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor, wait
from dataclasses import dataclass
from math import isinf

from boxqp.core.candidate import Candidate
from boxqp.core.monitor import Monitor, Stopped
from boxqp.engine.presolve.presolved import Presolved
from boxqp.linalg._deadline import Deadline
from boxqp.linalg.types import Floats
from boxqp.result import SUCCESSES, Status
from boxqp.search.multistart._tableau import TooLarge
from boxqp.search.multistart.scaled_problem import ScaledProblem
from boxqp.search.multistart.walks import DEFAULT_STARTS, Plan, Point, Search
from boxqp.settings import Settings
from boxqp.verify.verifier import Judged, Verdict

SEARCHABLE = frozenset({Status.LOCALLY_OPTIMAL, Status.STATIONARY})
HALTED = frozenset({Status.ITERATION_LIMIT, Status.TIME_LIMIT, Status.STOPPED})
WAIT_SECONDS = 0.05
GRACE_SECONDS = 0.2  # for walks that have stopped at the limit to send their points


@dataclass(slots=True, eq=False)
class Answer:
    """A judged candidate of the user's problem, and its x in the presolved one."""

    candidate: Candidate
    verdict: Verdict
    method: str
    core_x: Floats


def search(
    problem: Presolved,
    first: Judged,
    finish: Callable[[Floats], Judged],
    settings: Settings,
    monitor: Monitor,
) -> Judged:
    """The lowest answer found. `finish` solves locally from a point of the core."""
    if first[1].status not in SEARCHABLE:
        return first
    best = Multistart(problem, first, finish, settings, monitor).run()
    monitor.method = best.method
    return best.candidate, best.verdict


class Multistart:
    """Holds a verified answer at all times, and replaces it only by a lower verified one."""

    def __init__(
        self,
        problem: Presolved,
        first: Judged,
        finish: Callable[[Floats], Judged],
        settings: Settings,
        monitor: Monitor,
    ) -> None:
        self._problem, self._finish = problem, finish
        self._settings, self._monitor = settings, monitor
        self._best = self._answer(*first)
        self._scaled = ScaledProblem(problem.core, self._best.core_x)
        self._search = Search(self._scaled, int(settings.seed))
        self._verified = self._search.best[0].objective
        self._tried: set[float] = set()

    def _answer(self, candidate: Candidate, verdict: Verdict) -> Answer:
        x = self._problem.reduce_point(candidate.x)
        return Answer(candidate, verdict, self._monitor.method, x)

    def run(self) -> Answer:
        starts = DEFAULT_STARTS if self._settings.starts is None else int(self._settings.starts)
        closing, note = self._closing(), ""
        try:
            while self._search.started < starts and self._best.verdict.status in SEARCHABLE:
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
        candidate = self._best.candidate
        candidate.note = f"{candidate.note} {note}".strip()
        return self._best

    def _closing(self) -> Deadline:
        """When the walks must end, to leave time to finish their best point as the first was."""
        left = self._monitor.deadline.remaining()
        if isinf(left):
            return Deadline(left)
        return Deadline(left - min(left / 2, 0.05 * left + 2 * self._monitor.deadline.elapsed()))

    def _walk(self, plans: list[Plan], closing: Deadline) -> Iterator[Point]:
        deadline, executor = self._monitor.deadline, self._settings.executor
        self._monitor.method = "search"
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
            answer = self._answer(*self._finish(scaled.restore(point.x)))
            status, objective = answer.verdict.status, answer.verdict.figures.objective
            if status is Status.UNBOUNDED:
                self._best = answer
                return
            if status in HALTED:
                raise Stopped
            if status in SUCCESSES and objective < self._best.verdict.figures.objective:
                x = scaled.place(answer.core_x)
                finished = Point(scaled.objective(x), x)
                self._best, self._verified = answer, finished.objective
                self._search.add(finished)
                self._monitor.tally("improvements")

    def _report(self) -> None:
        monitor, best = self._monitor, self._best.candidate
        if monitor.observed:
            restore, monitor.restore, monitor.method = monitor.restore, None, "search"
            try:
                monitor.report(best.x, best.y, best.z)
            finally:
                monitor.restore = restore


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
