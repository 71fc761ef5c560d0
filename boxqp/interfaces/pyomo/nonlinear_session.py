"""Solve one nonlinear translation after another by SQP."""

from typing import Any, TextIO

import numpy as np

from boxqp.interfaces.pyomo.nonlinear import NonlinearTranslation
from boxqp.interfaces.pyomo.reporting import Reporter
from boxqp.nonlinear.driver import UndefinedStart, solve_program
from boxqp.nonlinear.subproblem import Subproblem
from boxqp.result import Result
from boxqp.settings import make_settings


class NonlinearSession:
    """Carries the multipliers and the working set over to the next solve of the same model."""

    def __init__(self) -> None:
        self._last: tuple[tuple[Any, ...], NonlinearTranslation, Result, Subproblem] | None = None

    def solve(
        self, model: NonlinearTranslation, settings: dict[str, Any], warm: bool, log: TextIO
    ) -> Result:
        last, self._last = self._last, None
        program, reporter = model.program, Reporter(settings)
        checked = make_settings(reporter.settings)
        values = np.array([variable.value for variable in model.variables], dtype=float)
        x0 = np.where(np.isfinite(values), values, 0.0)
        # The last translation keeps its components alive, so their ids are still their own.
        key = (checked.linear_solver, *map(id, model.variables + model.constraints))
        y0, subproblem = model.multipliers, Subproblem(checked)
        if warm and last and last[0] == key and np.array_equal(last[2].x, x0):
            y0, subproblem = last[2].y, last[3]
        reporter.begin(model, log)
        try:
            result, _ = solve_program(program, x0, checked, y0, subproblem)
        except UndefinedStart as error:
            component = model.objective if error.row is None else model.constraints[error.row]
            raise ValueError(error.describe(f"'{component.name}'")) from None
        if result.success:
            self._last = key, model, result, subproblem
        return reporter.conclude(result)
