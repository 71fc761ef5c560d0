"""Report a solve of the arrays as a solve of the model.

The arrays are a minimization, and may have lifted columns and rows. The
log, the callback and the result show none of that.
"""

from contextlib import redirect_stdout
from dataclasses import replace
from math import isfinite
from threading import Lock
from typing import Any, TextIO

from boxqp.core.monitor import HEADER, SEARCH_HEADER, print_row
from boxqp.interfaces.pyomo.translation import Reading, Translation
from boxqp.linalg.types import Floats
from boxqp.result import Iterate, Result, relative_gap
from boxqp.settings import make_settings

_PRINTING = Lock()  # redirections that overlap would not restore standard output


class Reporter:
    """Takes over the `verbose` and `callback` of one `Solver`, which gets `settings` instead."""

    _qp: Reading
    _log: TextIO
    _proves: bool
    _last_row: Iterate | None

    def __init__(self, settings: dict[str, Any]) -> None:
        self._verbose, self._callback = settings.get("verbose"), settings.get("callback")
        self.settings = settings
        if self._verbose or self._callback is not None:
            self.settings = settings | {"verbose": False, "callback": self._report}

    def begin(self, qp: Reading, log: TextIO) -> None:
        self._qp, self._log, self._last_row = qp, log, None
        if self._verbose:
            size = f"{len(qp.variables)} variables, {len(qp.constraints)} rows"
            is_discrete = isinstance(qp, Translation) and qp.integer is not None
            self._proves = is_discrete or make_settings(self.settings).search == "global"
            print(f"boxqp: {size}\n{SEARCH_HEADER if self._proves else HEADER}", file=log)

    def conclude(self, result: Result) -> Result:
        """A result that shares no array with the given one."""
        m, n = len(self._qp.constraints), len(self._qp.variables)
        sizes = {"x": n, "y": m, "z": n, "active_rows": m, "active_bounds": n}
        result = _shortened(result, sizes)
        result.objective = self._objective(result.x, result.objective)
        result.bound = self._qp.as_stated(result.bound)
        result.gap = relative_gap(result.objective, result.bound)
        result.unlimited = tuple(j for j in result.unlimited if j < n)
        if result.certificate is not None:
            result.certificate = _shortened(result.certificate, {"y": m, "z": n, "ray": n})
        if self._verbose:
            self._end_table(result)
            print(result, file=self._log)
        return result

    def _objective(self, x: Floats, minimized: float) -> float:
        """Lifted variables meet their definitions only to the tolerance, or not yet at all."""
        qp = self._qp
        if isinstance(qp, Translation) and qp.lifted and isfinite(minimized):
            return qp.objective_at(x)
        return qp.as_stated(minimized)

    def _print(self, row: Iterate) -> None:
        self._last_row = row
        with _PRINTING, redirect_stdout(self._log):
            print_row(row)

    def _end_table(self, result: Result) -> None:
        """Add a row for the answer, unless the last iteration's shows its objective already."""
        row = self._last_row
        if not result.success or (row and f"{row.objective:.9e}" == f"{result.objective:.9e}"):
            return
        residuals = result.primal_residual, result.dual_residual, result.complementarity
        figures = result.objective, *residuals, result.method, result.solve_time
        proof = (result.bound, result.gap, result.iterations) if self._proves else ()
        self._print(Iterate(result.iterations, result.x, *figures, *proof))

    def _report(self, iterate: Iterate) -> Any:
        x = iterate.x[: len(self._qp.variables)]
        objective = self._objective(x, iterate.objective)
        bound = None if iterate.bound is None else self._qp.as_stated(iterate.bound)
        iterate = replace(iterate, x=x, objective=objective, bound=bound)
        if self._verbose:
            self._print(iterate)
        return self._callback is not None and self._callback(iterate)


def _shortened(record: Any, sizes: dict[str, int]) -> Any:
    arrays = {name: getattr(record, name) for name in sizes}
    return replace(record, **{k: v[: sizes[k]].copy() for k, v in arrays.items() if v is not None})
