"""Solve many problems at once, on threads or on any executor."""

from collections.abc import Iterable
from concurrent.futures import Executor, Future, wait
from contextlib import nullcontext
from threading import Thread
from typing import Any

from boxqp.api.driver import Driver
from boxqp.api.progress import bar, showing
from boxqp.core.monitor import Monitor
from boxqp.core.start import COLD
from boxqp.linalg._deadline import Deadline
from boxqp.linalg.threads import processors
from boxqp.problem import Problem
from boxqp.result import Result
from boxqp.settings import Settings, check_executor, make_settings

Outcomes = dict[int, Result | Exception]

# An endless wait cannot be interrupted on Windows.
WAIT_SECONDS = 0.2


def solve_many(
    problems: Iterable[Problem],
    executor: Executor | None = None,
    *,
    progress: bool = False,
    **settings: Any,
) -> list[Result | Exception]:
    """Solve each problem, and return the results in the problems' order.

    A problem whose solve raised has the exception in its place.

    Args:
        problems: `Problem` objects.
        executor: Where to solve; by default on one thread for each processor. It is left open.
        progress: Show a progress bar on standard error.
        **settings: Any field of `Settings`. Limits apply to each problem on its own.
    """
    if not isinstance(problems, Iterable) or isinstance(problems, str | bytes):
        raise TypeError(
            f"problems must be an iterable of boxqp.Problem, not {type(problems).__name__}"
        )
    check_executor(executor)
    batch, task = list(problems), _Task(make_settings(settings))
    outcomes: Outcomes = {}
    display = showing(lambda: bar(len(outcomes), len(batch)), delay=0.2, keep=True)
    with display if progress else nullcontext():
        try:
            if executor is None:
                _run_on_threads(task, batch, outcomes)
            else:
                _run_on_executor(task, batch, outcomes, executor)
        finally:
            task.abandon()
    return [outcomes[k] for k in range(len(batch))]


class _Task:
    """Solves one problem. Ctrl-C reaches only the main thread, which ends the others' solves."""

    def __init__(self, settings: Settings) -> None:
        self._settings, self.abandoned = settings, False
        self._running: set[Deadline] = set()

    def __reduce__(self) -> tuple[Any, ...]:
        return _Task, (self._settings,)

    def solve(self, problem: Problem) -> Result:
        if not isinstance(problem, Problem):
            raise TypeError(f"each problem must be a boxqp.Problem, not {type(problem).__name__}")
        monitor = Monitor(problem._qp, self._settings)
        self._running.add(monitor.deadline)
        try:
            if self.abandoned:
                monitor.deadline.expire()
            return Driver(self._settings).solve(problem._qp, COLD, monitor)
        finally:
            self._running.discard(monitor.deadline)

    def abandon(self) -> None:
        self.abandoned = True
        for deadline in self._running.copy():
            deadline.expire()


def _run_on_threads(task: _Task, batch: list[Problem], outcomes: Outcomes) -> None:
    # A future for each problem would cost as much as solving a small one.
    waiting = list(enumerate(batch))[::-1]
    exits: list[BaseException] = []

    def work() -> None:
        while not (task.abandoned or exits):
            try:
                k, problem = waiting.pop()
            except IndexError:
                return
            try:
                outcomes[k] = task.solve(problem)
            except Exception as error:
                outcomes[k] = error
            except BaseException as request:
                exits.append(request)

    threads = [Thread(target=work) for _ in range(min(processors(), len(batch)))]
    for thread in threads:
        thread.start()
    for thread in threads:
        while thread.is_alive() and not exits:
            thread.join(WAIT_SECONDS)
    if exits:
        raise exits[0]


def _run_on_executor(
    task: _Task, batch: list[Problem], outcomes: Outcomes, executor: Executor
) -> None:
    pending: dict[Future[Result], int] = {}
    try:
        for k, problem in enumerate(batch):
            try:
                pending[executor.submit(task.solve, problem)] = k
            except Exception as error:
                outcomes[k] = error
        while pending:
            wait(pending, WAIT_SECONDS)
            for future in [future for future in pending if future.done()]:
                k = pending.pop(future)
                try:
                    outcomes[k] = future.result()
                except Exception as error:
                    outcomes[k] = error
    finally:
        for future in pending:
            future.cancel()
