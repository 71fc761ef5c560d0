"""Counts a solve's work, enforces its limits and reports its progress."""

from collections.abc import Callable

import numpy as np

from boxqp.core._counters import NO_ITERATION_LIMIT, Counters, Ledger
from boxqp.core._first_order import FirstOrder
from boxqp.core.candidate import Candidate, Halt
from boxqp.linalg._deadline import OutOfTime
from boxqp.linalg.types import Floats
from boxqp.result import Iterate, Result, relative_gap

HEADER = (
    f"{'iter':>6} {'method':<11} {'objective':>17} {'primal':>8} {'dual':>8} {'compl':>8}"
    f" {'seconds':>8}"
)
SEARCH_HEADER = (
    f"{'nodes':>6} {'method':<11} {'incumbent':>17} {'bound':>17} {'gap':>8} {'seconds':>8}"
)

Restore = Callable[[Candidate], Candidate]


class OutOfIterations(Exception):
    """The iteration limit was reached."""


class Stopped(Exception):
    """The callback asked to stop."""


_HALT_OF = {
    OutOfTime: Halt.TIME_LIMIT,
    OutOfIterations: Halt.ITERATION_LIMIT,
    Stopped: Halt.STOPPED,
}
HALTS = tuple(_HALT_OF)


def halt_of(error: Exception) -> Halt:
    return _HALT_OF[type(error)]


def print_row(it: Iterate) -> None:
    """Print a line of the table that `HEADER` opens, or `SEARCH_HEADER` for a global search."""
    if it.nodes is None:
        figures = f"{it.primal_residual:8.1e} {it.dual_residual:8.1e} {it.complementarity:8.1e}"
    else:
        figures = f"{it.bound:17.9e} {it.gap:8.1e}"
    print(
        f"{it.iteration:6d} {it.method:<11} {it.objective:17.9e} {figures} {it.elapsed:8.3f}",
        flush=True,
    )


class Monitor(Counters):
    """One solve's counters. A method calls `count` before an iteration and `report` after it.

    A compiled loop may instead take `allowance` once, poll `deadline` and add to `iterations`.

    Attributes:
        observed: Whether anyone listens to `report`; if not, a method need not call it.
        statistics: Counts for the result. Nothing is decided by them.
        measure: Gives the figures of a reported point, where `FirstOrder` cannot.
    """

    __slots__ = ()

    def _open_log(self) -> None:
        qp = self._qp
        proves = self._settings.search == "global" or qp.integer is not None
        print(f"boxqp: {qp.n} variables, {qp.m} rows\n{SEARCH_HEADER if proves else HEADER}")

    def child(
        self, budget: int | None = None, restore: Restore | None = None, observed: bool = True
    ) -> "Monitor":
        """A monitor for a part of this solve, whose iterations count as the user's.

        Args:
            budget: The most iterations that the part may take.
            restore: Turns a point of the part's problem into one of this monitor's.
            observed: False if there is no such way back, so that nothing is reported.
        """
        child = self._copy()
        child.observed = self.observed and observed
        if budget is not None:
            child._ceiling = min(self._ceiling, self.iterations + budget)
        if restore is not None:
            child._restores = (restore, *self._restores)
        return child

    def aside(self, max_iter: int | None = None) -> "Monitor":
        """A monitor for an auxiliary problem, with iterations and statistics of its own.

        It shares the deadline and the count of factorizations, and reports nothing.
        """
        aside = self.child(observed=False)
        aside._steps, aside.statistics = Ledger(), {}
        aside._max_iter, aside._ceiling = max_iter, NO_ITERATION_LIMIT
        return aside

    @property
    def in_callback(self) -> bool:
        """Whether an exception on its way up comes from the user's callback."""
        return self._ledger.in_callback

    @property
    def method(self) -> str:
        """What the log and the progress line say is running."""
        return self._steps.method

    def announce(self, method: str) -> None:
        self._steps.method = method

    def allowance(self, default: int) -> int:
        """The count of `iterations` at which to stop, for a method that would take `default`."""
        limit = self._max_iter
        return min(self.iterations + default if limit is None else int(limit), self._ceiling)

    def is_spent(self) -> bool:
        """Whether `max_iter` has been reached, and not just a budget or a method's own limit."""
        return self._max_iter is not None and self.iterations >= self._max_iter

    def count(self, allowance: int) -> None:
        """Count an iteration that is about to begin, or raise one of `HALTS`."""
        if self._steps.iterations >= allowance:
            raise OutOfIterations
        self.deadline.check()
        self._steps.iterations += 1

    def tally(self, name: str, amount: int = 1) -> None:
        self.statistics[name] = self.statistics.get(name, 0) + amount

    def report(self, x: Floats, y: Floats, z: Floats, w: Floats | None = None) -> None:
        """Show an iterate of the method's problem, and raise Stopped if the callback says so."""
        point = Candidate(x, y, z, Halt.STOPPED, w=w)
        for restore in self._restores:
            point = restore(point)
        figures = self.measure(point) if self.measure else FirstOrder(self._qp, *point[:3])
        residuals = figures.primal, figures.dual, figures.complementarity
        self.show(point.x, self._qp.as_stated(figures.objective), residuals)

    def show(self, x: Floats, objective: float, residuals: tuple[float, float, float]) -> None:
        """As `report`, for an iterate of the user's problem whose figures are known."""
        elapsed = self.deadline.elapsed()
        self._tell(Iterate(self.iterations, x.copy(), objective, *residuals, self.method, elapsed))

    def report_search(
        self, x: Floats | None, objective: float, bound: float, nodes: int, method: str
    ) -> None:
        """Show a global search's incumbent, if it has one, and its bound, both as minimized.

        The progress line reads them too, so it is called whether or not the solve is `observed`.
        """
        qp = self._qp
        objective, bound = self._ledger.standing = qp.as_stated(objective), qp.as_stated(bound)
        self.announce(method)
        if self.observed:
            x = np.full(qp.n, np.nan) if x is None else x.copy()
            primal = FirstOrder(qp, x, np.zeros(qp.m), np.zeros(qp.n)).primal
            figures = objective, primal, np.nan, np.nan, method, self.deadline.elapsed()
            self._tell(Iterate(nodes, x, *figures, bound, relative_gap(objective, bound), nodes))

    @property
    def standing(self) -> tuple[float, float] | None:
        """The incumbent's objective and the bound that a global search last reported, as stated."""
        return self._ledger.standing

    def _tell(self, iterate: Iterate) -> None:
        if self._settings.verbose:
            print_row(iterate)
        if self._settings.callback is not None:
            self._ledger.in_callback = True
            try:
                stop = self._settings.callback(iterate)
            except StopIteration:
                stop = True
            self._ledger.in_callback = False
            if stop:
                raise Stopped

    def conclude(self, result: Result) -> None:
        if self._settings.verbose:
            print(result)
