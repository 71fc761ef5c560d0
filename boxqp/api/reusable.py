"""What every kind of `Solver` does: solve on one thread at a time, and pickle."""

from abc import ABC, abstractmethod
from threading import Lock
from typing import Any

from boxqp.result import Result
from boxqp.settings import Settings


class Reusable(ABC):
    """A pickle holds the settings, the data and the start. Factors are computed again."""

    _settings: Settings
    _data: Any
    _start: Any

    def solve(self, *, x0: Any = None, warm_start: Result | None = None) -> Result:
        """Solve from the last answer, or from `x0` or `warm_start` if one is given."""
        # The kernels share workspace and run without the GIL.
        if not self._running.acquire(False):
            raise RuntimeError("this Solver is already solving: give each thread its own")
        try:
            return self._solve(x0, warm_start)
        finally:
            self._running.release()

    @abstractmethod
    def _solve(self, x0: Any, warm_start: Result | None) -> Result:
        """Solve, and leave in `_start` where the next solve begins."""

    @abstractmethod
    def _make_workspace(self) -> None:
        """Make what is kept between solves but not pickled."""

    def _set_up(self, settings: Settings, data: Any, start: Any) -> None:
        self._settings, self._data, self._start, self._running = settings, data, start, Lock()
        self._make_workspace()

    def __getstate__(self) -> tuple[Settings, Any, Any]:
        return self._settings, self._data, self._start

    def __setstate__(self, state: tuple[Settings, Any, Any]) -> None:
        self._set_up(*state)
