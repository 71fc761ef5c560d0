"""Read a model that is not a QP as a nonlinear program."""

from dataclasses import dataclass, replace
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

import numpy as np
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core.base import Suffix

from boxqp.interfaces.pyomo.elements import Splitter
from boxqp.interfaces.pyomo.translation import (
    NonlinearModelError,
    active_constraints,
    active_objective,
    in_declared_order,
    limit_arrays,
    read_bounds,
)
from boxqp.linalg.types import Floats
from boxqp.nonlinear.program import Program

if TYPE_CHECKING:
    from boxqp.interfaces.pyomo.derivatives import ElementFunctions


@dataclass(frozen=True, slots=True, eq=False)
class NonlinearTranslation:
    """A model as a minimization. Most fields are those of `Translation`.

    Attributes:
        multipliers: Those that the user gives to start from, or None.
    """

    program: Program
    variables: list[Any]
    constraints: list[Any]
    objective: Any
    sense: int
    nonzeros: int
    multipliers: Floats | None = None

    def with_exported_duals(self, model: Any) -> "NonlinearTranslation":
        duals = getattr(model, "dual", None)
        if getattr(duals, "ctype", None) is not Suffix or not duals:
            return self
        rates = np.array([duals.get(constraint) for constraint in self.constraints], dtype=float)
        return replace(self, multipliers=np.where(np.isfinite(rates), -self.sense * rates, 0.0))

    def as_stated(self, minimized: float) -> float:
        return self.sense * minimized


class NonlinearReader:
    """Keeps the last split and its derivatives, for as long as only their numbers change."""

    def __init__(self) -> None:
        self._last: tuple[Splitter, Any, ElementFunctions] | None = None

    def read(self, model: Any, reason: NonlinearModelError) -> NonlinearTranslation:
        """Read a model that `translate` has refused for this reason.

        The program of an earlier reading is no longer valid afterwards.
        """
        if find_spec("casadi") is None:
            raise NonlinearModelError(
                f"{reason}. For a nonlinear model it needs CasADi's derivatives: run"
                " `pip install casadi`, or install boxqp with its extra `casadi`"
            ) from None
        from boxqp.interfaces.pyomo.derivatives import ElementFunctions

        objective, constraints = active_objective(model), active_constraints(model)
        sense = 1 if objective is None else int(objective.sense)
        bodies, limits = [0.0 if objective is None else objective.expr], []
        last, self._last = self._last, None
        try:
            for component in constraints:
                lower, body, upper = component.to_bounded_expression(evaluate_bounds=True)
                bodies.append(body)
                limits.append((lower, upper))
            if last is not None and last[0].refresh(bodies):
                split = last[0]
            else:
                split, last = Splitter(), None
                for component, body in zip([objective, *constraints], bodies, strict=True):  # noqa: B007
                    split.add_row(body)
        except IncompatibleModelError as error:
            raise IncompatibleModelError(f"boxqp cannot take '{component.name}': {error}") from None
        except (ArithmeticError, TypeError, ValueError) as error:
            raise ValueError(f"'{component.name}' cannot be evaluated: {error}") from error

        variables, position = in_declared_order(model, split.variables)
        if last is None or not np.array_equal(position, last[1]):
            last = split, position, ElementFunctions(split, position)
        self._last, functions = last, last[2]
        functions.load(split.parameters.as_array(), sense)
        rows, bounds = limit_arrays(limits, constraints), read_bounds(variables)
        program = Program.exact(functions, *rows, *bounds, functions.linear_rows())
        return NonlinearTranslation(
            program, variables, constraints, objective, sense, functions.nonzeros
        )
