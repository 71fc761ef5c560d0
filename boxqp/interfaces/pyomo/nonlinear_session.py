"""Solve one nonlinear translation after another by SQP."""

from typing import Any, NamedTuple, TextIO

import numpy as np

from boxqp.interfaces.pyomo.nonlinear import NonlinearTranslation
from boxqp.interfaces.pyomo.reporting import Reporter
from boxqp.nonlinear.driver import solve_program
from boxqp.nonlinear.local import Workspace
from boxqp.nonlinear.starts import Earlier, UndefinedStart
from boxqp.result import Result, Status
from boxqp.settings import make_settings

NEAR = 0.5  # of the length of the last solution; values that differ by more are a new start


class _Memory(NamedTuple):
    """`model` keeps its components alive, so the ids in `key` are still their own."""

    key: tuple[Any, ...]
    model: NonlinearTranslation
    result: Result
    workspace: Workspace


class NonlinearSession:
    """Carries the multipliers and the working set over to the next solve of the same model."""

    def __init__(self) -> None:
        self._last: _Memory | None = None

    def solve(
        self, model: NonlinearTranslation, settings: dict[str, Any], warm: bool, log: TextIO
    ) -> Result:
        last, self._last = self._last, None
        program, reporter = model.program, Reporter(settings)
        checked = make_settings(reporter.settings)
        values = np.array([variable.value for variable in model.columns], dtype=float)
        x0 = np.where(np.isfinite(values), values, 0.0)
        key = checked.linear_solver, len(x0), *map(id, model.variables + model.owners)
        earlier = None if model.multipliers is None else Earlier(model.multipliers)
        workspace = Workspace()
        # A control loop may have shifted the last solution by a stage.
        if warm and last and last.key == key:
            x, workspace = last.result.x, last.workspace
            if np.linalg.norm(x0 - x) <= NEAR * np.linalg.norm(x):
                earlier = Earlier(last.result.y, x, last.result.z)
            else:
                workspace = Workspace(system=workspace.system)
        reporter.begin(model, log)
        try:
            result, _ = solve_program(program, x0, checked, model.name_row, earlier, workspace)
        except UndefinedStart as error:
            raise ValueError(error.describe(model.name_row(error.row))) from None
        for j in range(len(model.variables), len(x0)):
            model.columns[j].set_value(result.x[j])
        if result.success:
            self._last = _Memory(key, model, result, workspace)
        elif model.kinks and result.status in (Status.NUMERICAL_ERROR, Status.ITERATION_LIMIT):
            name, owner = model.kinks[0]
            result.message += (
                f" The {name} in '{owner.name}' has a kink, and is not in a convex position, where"
                " it could be reformulated."
            )
        if result.violation is not None:
            result.violation = result.violation[: len(model.constraints)]
        return reporter.conclude(result)
