"""Solve one translation after another, carrying over what the last solve found.

A QP is read afresh for each solve and compared with the last reading, so no kind of change to it
can be missed.
"""

from dataclasses import dataclass, replace
from operator import is_
from typing import Any, TextIO

import numpy as np
import scipy.sparse as sp
from pyomo.contrib.solver.common.util import IncompatibleModelError

from boxqp.api.solver import HostSolver
from boxqp.inputs.cones import Cones
from boxqp.interfaces.pyomo.components import integer_mask
from boxqp.interfaces.pyomo.nonlinear import NonlinearReader, NonlinearTranslation
from boxqp.interfaces.pyomo.nonlinear_session import NonlinearSession
from boxqp.interfaces.pyomo.reporting import Reporter
from boxqp.interfaces.pyomo.translation import NonlinearModelError, Translation, translate
from boxqp.linalg.types import Floats
from boxqp.result import Result, Status

_CSR_PARTS = ("data", "indices", "indptr")


@dataclass(slots=True, eq=False)
class _Memory:
    """The last solve. `values` is what the variables held when it returned (NaN for nothing)."""

    qp: Translation
    settings: dict[str, Any]
    solver: HostSolver
    reporter: Reporter
    result: Result
    values: Floats


class Session:
    """The only place where the interface makes or calls a `Solver`."""

    def __init__(self) -> None:
        self._last: _Memory | None = None
        self._reader, self._nonlinear = NonlinearReader(), NonlinearSession()
        self._culprit: Any = None
        self.warned: set[str] = set()  # of options that have no effect

    def __reduce__(self) -> tuple[Any, ...]:
        return Session, ()  # a copy need not drag the last model along

    def read(self, model: Any, method: str) -> Translation | NonlinearTranslation:
        if (again := self._reader.read_again(model)) is not None:
            return again
        suspect, self._culprit = self._culprit, None
        try:
            return translate(model, method, suspect)
        except NonlinearModelError as reason:
            self._culprit = reason.culprit
            nonlinear = self._reader.read(model, reason)
            if (integer := integer_mask(nonlinear.variables)) is not None:
                raise IncompatibleModelError(
                    f"'{nonlinear.variables[integer.argmax()].name}' is discrete, and then"
                    f" {reason}: fix the integer variables, or relax them with"
                    " TransformationFactory('core.relax_integer_vars')"
                ) from None
            return nonlinear

    def solve(
        self,
        qp: Translation | NonlinearTranslation,
        settings: dict[str, Any],
        warm: bool,
        log: TextIO,
    ) -> Result:
        """Solve, and report on the model's own variables, constraints and objective."""
        if isinstance(qp, NonlinearTranslation):
            self._last = None
            return self._nonlinear.solve(qp, settings, warm, log)
        # If this solve raises, the Solver's data may no longer match what is remembered.
        last, self._last = self._last, None
        values = np.array([variable.value for variable in qp.variables], dtype=float)
        start = _choose_start(qp, values, last) if warm else {}
        if start and last is not None and _can_update(last, qp, settings):
            solver, reporter = last.solver, last.reporter
            solver.update(**{k: v for k, v in qp.data.items() if _differ(v, last.qp.data[k])})
        else:
            reporter = Reporter(settings)
            solver = HostSolver(**qp.data, integer=qp.integer, **reporter.settings)
        reporter.begin(qp, log)
        result = solver.solve(**start)
        self._last = _Memory(qp, settings, solver, reporter, result, values)
        return reporter.conclude(result if qp.conic is None else qp.conic.as_rows(result))

    def note_loaded(self) -> None:
        """The last answer was written to the model, so any other value there is the user's."""
        if self._last is not None:
            self._last.values = self._last.result.x


def _can_update(last: _Memory, qp: Translation, settings: dict[str, Any]) -> bool:
    return (
        settings == last.settings
        and qp.lifted == last.qp.lifted
        and _same_cones(qp, last.qp)
        and np.array_equal(qp.integer, last.qp.integer)  # type: ignore[arg-type]
        and _identical(qp.variables, last.qp.variables)
        and _identical(qp.constraints, last.qp.constraints)
    )


def _same_cones(qp: Translation, earlier: Translation) -> bool:
    return (qp.conic and qp.conic.shape) == (earlier.conic and earlier.conic.shape)


def _choose_start(qp: Translation, values: Floats, last: _Memory | None) -> dict[str, Any]:
    """The last answer with its working set, unless the user has set other values since."""
    given, n = np.isfinite(values), len(qp.variables)
    point = np.clip(0.0, qp.data["lb"], qp.data["ub"])
    point[:n][given] = values[given]
    point = qp.completed(point)
    if last is not None:
        columns = _positions(qp.variables, last.qp.variables)
        kept = columns >= 0
        if kept.any() and _continues(last, values[kept], columns[kept]):
            rows = _positions(qp.constraints, last.qp.constraints)
            if qp.lifted == last.qp.lifted:
                columns = np.r_[columns, len(last.qp.variables) : len(last.result.x)]
                rows = np.r_[rows, len(last.qp.constraints) : len(last.result.y)]
            else:
                columns, rows = (np.r_[old, np.full(qp.lifted, -1)] for old in (columns, rows))
            carried = _carry_over(last.result, columns, rows, point)
            if carried is not None:
                if not _same_cones(qp, last.qp):
                    carried.cone_multipliers = None
                return {"warm_start": carried}
    return {"x0": point} if given.any() else {}


def _continues(last: _Memory, values: Floats, columns: Any) -> bool:
    """Whether the variables hold the last answer, or older values that are of no consequence."""
    if np.array_equal(values, last.result.x[columns]):
        return True
    # In a nonconvex model the start decides the answer, so given values are always obeyed.
    harmless = last.result.status is Status.OPTIMAL or bool(np.isnan(values).all())
    return harmless and np.array_equal(values, last.values[columns], equal_nan=True)


def _carry_over(result: Result, columns: Any, rows: Any, point: Floats) -> Result | None:
    """An answer rearranged for other columns and rows, of which the new ones are inactive."""
    if result.certificate is not None or result.status is Status.NUMERICAL_ERROR:
        return None
    if not np.isfinite(result.objective):  # a search that found no feasible point
        return None

    def take(old: Any, positions: Any) -> Any:
        return np.append(old, np.zeros(1, old.dtype))[positions]

    return replace(
        result,
        x=np.where(columns >= 0, take(result.x, columns), point),
        y=take(result.y, rows),
        z=take(result.z, columns),
        active_rows=take(result.active_rows, rows),
        active_bounds=take(result.active_bounds, columns),
    )


def _positions(components: list[Any], earlier: list[Any]) -> Any:
    """Where each component stands among the earlier ones, or -1."""
    if _identical(components, earlier):
        return np.arange(len(components))
    position = {id(component): i for i, component in enumerate(earlier)}
    return np.array([position.get(id(component), -1) for component in components], dtype=np.intp)


def _identical(first: list[Any], second: list[Any]) -> bool:
    return len(first) == len(second) and all(map(is_, first, second))


def _differ(new: Any, old: Any) -> bool:
    if isinstance(new, Cones):
        return True  # the update keeps what it can
    if sp.issparse(new):
        return any(_differ(getattr(new, part), getattr(old, part)) for part in _CSR_PARTS)
    return not np.array_equal(new, old)
