"""Counts a solve's work, enforces its limits and reports its progress."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from boxqp._qp import QP
from boxqp.core._first_order import FirstOrder
from boxqp.linalg._deadline import Deadline, OutOfTime
from boxqp.linalg.types import Floats
from boxqp.result import Iterate, Result, Status
from boxqp.settings import Settings

NO_ITERATION_LIMIT = 2**62
HEADER = (
    f"{'iter':>6} {'method':<9} {'objective':>17} {'primal':>8} {'dual':>8} {'compl':>8}"
    f" {'seconds':>8}"
)


class OutOfIterations(Exception):
    """The iteration limit was reached."""


class Stopped(Exception):
    """The callback asked to stop."""


_STATUS_OF = {
    OutOfTime: Status.TIME_LIMIT,
    OutOfIterations: Status.ITERATION_LIMIT,
    Stopped: Status.STOPPED,
}
HALTS = tuple(_STATUS_OF)


def halt_status(halt: Exception) -> Status:
    return _STATUS_OF[type(halt)]


def print_row(it: Iterate) -> None:
    """Print a line of the table that `HEADER` opens."""
    print(
        f"{it.iteration:6d} {it.method:<9} {it.objective:17.9e} {it.primal_residual:8.1e}"
        f" {it.dual_residual:8.1e} {it.complementarity:8.1e} {it.elapsed:8.3f}",
        flush=True,
    )


class Monitor:
    """One solve's counters. A method calls `count` before an iteration and `report` after it.

    A compiled loop may instead take `allowance` once, poll `deadline` and add to `iterations`.

    Attributes:
        ceiling: A count of `iterations` that the engine will not let the method pass.
        observed: Whether anyone listens to `report`; if not, a method need not call it.
        restore: Turns a presolved problem's x, y and z into the user's.
    """

    __slots__ = (
        "_qp",
        "_settings",
        "ceiling",
        "deadline",
        "factorizations",
        "in_callback",
        "iterations",
        "method",
        "observed",
        "restore",
        "statistics",
    )

    def __init__(self, qp: QP, settings: Settings) -> None:
        self.deadline = Deadline(settings.time_limit)
        self.iterations = self.factorizations = 0
        self.ceiling = NO_ITERATION_LIMIT
        self.statistics: dict[str, int] = {}
        self.method = "none"
        self.in_callback = False  # stays true if the callback raises
        self.observed = settings.verbose or settings.callback is not None
        self.restore: Callable[..., tuple[Floats, Floats, Floats]] | None = None
        self._qp, self._settings = qp, settings
        if settings.verbose:
            print(f"boxqp: {qp.n} variables, {qp.m} rows\n{HEADER}")

    def allowance(self, default: int) -> int:
        """The count of `iterations` at which to stop, for a method that would take `default`."""
        limit = self._settings.max_iter
        return min(self.iterations + default if limit is None else int(limit), self.ceiling)

    def count(self, allowance: int) -> None:
        """Count an iteration that is about to begin, or raise one of `HALTS`."""
        if self.iterations >= allowance:
            raise OutOfIterations
        self.deadline.check()
        self.iterations += 1

    def tally(self, name: str, amount: int = 1) -> None:
        self.statistics[name] = self.statistics.get(name, 0) + amount

    @contextmanager
    def unobserved(self) -> Iterator[None]:
        """For work on another problem, whose iterates are not the user's."""
        observed, self.observed = self.observed, False
        try:
            yield
        finally:
            self.observed = observed

    def report(self, x: Floats, y: Floats, z: Floats) -> None:
        """Show an iterate of the method's problem, and raise Stopped if the callback says so."""
        qp = self._qp
        if self.restore is not None:
            x, y, z = self.restore(x, y, z)
        figures = FirstOrder(qp, x, y, z)
        residuals = figures.primal, figures.dual, figures.complementarity
        self.show(x, qp.as_stated(figures.objective), residuals)

    def show(self, x: Floats, objective: float, residuals: tuple[float, float, float]) -> None:
        """As `report`, for an iterate whose figures are known."""
        elapsed = self.deadline.elapsed()
        iterate = Iterate(self.iterations, x.copy(), objective, *residuals, self.method, elapsed)
        if self._settings.verbose:
            print_row(iterate)
        if self._settings.callback is not None:
            self.in_callback = True
            try:
                stop = self._settings.callback(iterate)
            except StopIteration:
                stop = True
            self.in_callback = False
            if stop:
                raise Stopped

    def conclude(self, result: Result) -> None:
        if self._settings.verbose:
            print(result)
