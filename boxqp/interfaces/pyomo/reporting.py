"""Report a solve of the arrays as a solve of the model.

The arrays are a minimization without a constant term, and may have lifted columns and rows. The
log, the callback and the result show none of that.
"""

from contextlib import redirect_stdout
from dataclasses import replace
from threading import Lock
from typing import Any, TextIO

from boxqp.core.monitor import HEADER, print_row
from boxqp.interfaces.pyomo.translation import Reading
from boxqp.result import Iterate, Result

_PRINTING = Lock()  # redirections that overlap would not restore standard output


class Reporter:
    """Takes over the `verbose` and `callback` of one `Solver`, which gets `settings` instead."""

    _qp: Reading
    _log: TextIO

    def __init__(self, settings: dict[str, Any]) -> None:
        self._verbose, self._callback = settings.get("verbose"), settings.get("callback")
        self.settings = settings
        if self._verbose or self._callback is not None:
            self.settings = settings | {"verbose": False, "callback": self._report}

    def begin(self, qp: Reading, log: TextIO) -> None:
        self._qp, self._log = qp, log
        if self._verbose:
            size = f"{len(qp.variables)} variables, {len(qp.constraints)} rows"
            print(f"boxqp: {size}\n{HEADER}", file=log)

    def conclude(self, result: Result) -> Result:
        """A result that shares no array with the given one."""
        m, n = len(self._qp.constraints), len(self._qp.variables)
        sizes = {"x": n, "y": m, "z": n, "active_rows": m, "active_bounds": n}
        result = _shortened(result, sizes)
        result.objective = self._qp.as_stated(result.objective)
        if result.certificate is not None:
            result.certificate = _shortened(result.certificate, {"y": m, "z": n, "ray": n})
        if self._verbose:
            print(result, file=self._log)
        return result

    def _report(self, iterate: Iterate) -> Any:
        x, objective = iterate.x[: len(self._qp.variables)], self._qp.as_stated(iterate.objective)
        iterate = replace(iterate, x=x, objective=objective)
        if self._verbose:
            with _PRINTING, redirect_stdout(self._log):
                print_row(iterate)
        return self._callback is not None and self._callback(iterate)


def _shortened(record: Any, sizes: dict[str, int]) -> Any:
    arrays = {name: getattr(record, name) for name in sizes}
    return replace(record, **{k: v[: sizes[k]].copy() for k, v in arrays.items() if v is not None})
