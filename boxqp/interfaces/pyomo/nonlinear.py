"""The route for models that are not QPs: read one as a nonlinear program, and solve it by SQP."""

from dataclasses import dataclass
from importlib.util import find_spec
from typing import Any

import numpy as np
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core.base import Constraint

from boxqp.interfaces.pyomo.elements import Splitter
from boxqp.interfaces.pyomo.relay import Relay
from boxqp.interfaces.pyomo.translation import (
    NonlinearModelError,
    active_objective,
    in_declared_order,
    limit_arrays,
    read_bounds,
)
from boxqp.nonlinear.driver import UndefinedStart, solve_program
from boxqp.nonlinear.program import Program
from boxqp.nonlinear.subproblem import Subproblem
from boxqp.result import Result
from boxqp.settings import make_settings


@dataclass(frozen=True, slots=True, eq=False)
class NonlinearTranslation:
    """A model as a minimization. But for `program`, the fields are those of `Translation`."""

    program: Program
    variables: list[Any]
    constraints: list[Any]
    objective: Any
    sense: int
    nonzeros: int

    def as_stated(self, minimized: float) -> float:
        return self.sense * minimized


def translate_nonlinear(model: Any, reason: NonlinearModelError) -> NonlinearTranslation:
    """Read a model that `translate` has refused for this reason."""
    if find_spec("casadi") is None:
        raise NonlinearModelError(
            f"{reason}. For a nonlinear model it needs CasADi's derivatives: run"
            " `pip install casadi`, or install boxqp with its extra `casadi`"
        ) from None
    from boxqp.interfaces.pyomo.derivatives import ElementFunctions

    component = objective = active_objective(model)
    sense = 1 if objective is None else int(objective.sense)
    constraints = list(model.component_data_objects(Constraint, active=True))
    split, limits = Splitter(), []
    try:
        split.add_row(0.0 if objective is None else objective.expr, sense)
        for component in constraints:
            lower, body, upper = component.to_bounded_expression(evaluate_bounds=True)
            split.add_row(body)
            limits.append((lower, upper))
    except IncompatibleModelError as error:
        raise IncompatibleModelError(f"boxqp cannot take '{component.name}': {error}") from None
    except (ArithmeticError, TypeError, ValueError) as error:
        raise ValueError(f"'{component.name}' cannot be evaluated: {error}") from error
    variables, position = in_declared_order(model, split.variables)
    functions = ElementFunctions(split, position)
    rows, bounds = limit_arrays(limits, constraints), read_bounds(variables)
    program = Program.exact(functions, *rows, *bounds, functions.is_linear[1:])
    return NonlinearTranslation(
        program, variables, constraints, objective, sense, functions.nonzeros
    )


class NonlinearSession:
    """Carries the multipliers and the working set over to the next solve of the same model."""

    def __init__(self) -> None:
        self._last: tuple[tuple[Any, ...], NonlinearTranslation, Result, Subproblem] | None = None

    def solve(self, model: NonlinearTranslation, settings: dict[str, Any], warm: bool) -> Result:
        last, self._last = self._last, None
        program, relay = model.program, Relay(settings)
        checked = make_settings(relay.settings)
        values = np.array([variable.value for variable in model.variables], dtype=float)
        x0 = np.where(np.isfinite(values), values, 0.0)
        # The last translation keeps its components alive, so their ids are still their own.
        key = (checked.linear_solver, *map(id, model.variables + model.constraints))
        y0, subproblem = None, Subproblem(checked)
        if warm and last and last[0] == key and np.array_equal(last[2].x, x0):
            y0, subproblem = last[2].y, last[3]
        relay.begin(model)
        try:
            result, _ = solve_program(program, x0, checked, y0, subproblem)
        except UndefinedStart as error:
            component = model.objective if error.row is None else model.constraints[error.row]
            raise ValueError(error.describe(f"'{component.name}'")) from None
        if result.success:
            self._last = key, model, result, subproblem
        return relay.conclude(result)
