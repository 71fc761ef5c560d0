"""Read a model that is not a QP as a nonlinear program."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from importlib.util import find_spec
from operator import is_
from typing import TYPE_CHECKING, Any

import numpy as np
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core.base import Suffix

from boxqp.core.nonlinear.program import Program
from boxqp.interfaces.pyomo.components import check_components, integer_mask
from boxqp.interfaces.pyomo.elements import Splitter
from boxqp.interfaces.pyomo.kinks import Epigraphs
from boxqp.interfaces.pyomo.translation import (
    NonlinearModelError,
    active_constraints,
    active_objective,
    in_declared_order,
    limit_arrays,
    read_bounds,
)
from boxqp.linalg.types import Floats

if TYPE_CHECKING:
    from boxqp.interfaces.pyomo.derivatives import ElementFunctions

Limits = tuple[Any, Any]
_LITERALS = int, float, type(None)


@dataclass(frozen=True, slots=True, eq=False)
class NonlinearTranslation:
    """A model as a minimization. Most fields are those of `Translation`.

    Attributes:
        columns: The program's variables: the model's, and then those that stand for kinks.
        owners: The component behind the objective and each of the program's rows.
        kinks: Each `abs`, `max` or `min` that stays, with the component that holds it.
        multipliers: Those that the user gives to start from, or None.
    """

    program: Program
    variables: list[Any]
    constraints: list[Any]
    objective: Any
    sense: int
    nonzeros: int
    columns: list[Any]
    owners: list[Any]
    kinks: list[tuple[str, Any]]
    multipliers: Floats | None = None

    def with_exported_duals(self, model: Any) -> "NonlinearTranslation":
        duals = getattr(model, "dual", None)
        if duals is None or getattr(duals, "ctype", None) is not Suffix or not duals:
            return self
        rates = np.zeros(len(self.program.l))
        rates[: len(self.constraints)] = [duals.get(row) or 0.0 for row in self.constraints]
        return replace(self, multipliers=np.where(np.isfinite(rates), -self.sense * rates, 0.0))

    def margins(self, x: Floats) -> tuple[Floats, Floats]:
        """l - c and u - c for the model's constraints, at its own variables x."""
        added = [column.value for column in self.columns[len(x) :]]
        body, m = (
            self.program.functions.values(np.concatenate([x, added]))[1],
            len(self.constraints),
        )
        return (self.program.l - body)[:m], (self.program.u - body)[:m]

    def name_row(self, row: int | None) -> str:
        return f"'{self.owners[0 if row is None else row + 1].name}'"

    def as_stated(self, minimized: float) -> float:
        return self.sense * minimized


class NonlinearReader:
    """Keeps the last split and its derivatives, for as long as only their numbers change."""

    def __init__(self) -> None:
        self._last: tuple[Splitter, Any, ElementFunctions] | None = None
        self._transcendental: Any = None  # the last model, if it has such a term
        self._relations: list[Any] = []
        self._parts: list[tuple[Any, Limits | None]] = []

    def read_again(self, model: Any) -> NonlinearTranslation | None:
        """The last model once more, if it is still plainly no QP. That saves trying it as one."""
        if model is not self._transcendental:
            return None
        check_components(model)
        reading = self._read(model)
        is_continuous = integer_mask(reading.variables) is None
        return reading if self._transcendental is model and is_continuous else None

    def read(self, model: Any, reason: NonlinearModelError) -> NonlinearTranslation:
        """Read a model that `translate` has refused for this reason.

        The program of an earlier reading is no longer valid afterwards.
        """
        if find_spec("casadi") is None:
            raise NonlinearModelError(
                f"{reason}. For a nonlinear model it needs CasADi's derivatives: run"
                " `pip install casadi`, or install boxqp with its extra `casadi`"
            ) from None
        return self._read(model)

    def _read(self, model: Any) -> NonlinearTranslation:
        from boxqp.interfaces.pyomo.derivatives import ElementFunctions

        objective, constraints = active_objective(model), active_constraints(model)
        sense = 1 if objective is None else int(objective.sense)
        last, self._last, self._transcendental = self._last, None, None
        bodies, limits = self._take_apart(constraints)
        bodies = [0.0 if objective is None else objective.expr, *bodies]
        owners, (l, u) = [objective, *constraints], limit_arrays(limits, constraints)
        if last is not None and last[0].refresh(bodies):
            split = last[0]
        else:
            split, last = _split(bodies, owners), None
        epigraphs = Epigraphs()
        if split.kinks:
            pressures = [sense, *(np.isfinite(u) * 1 - np.isfinite(l)).tolist()]
            for row in sorted(split.kinks):
                with _naming(owners[row]):
                    bodies[row] = epigraphs.rewrite(bodies[row], pressures[row])
                owners += [owners[row]] * (len(bodies) + len(epigraphs.rows) - len(owners))
        if added := len(epigraphs.rows):
            split, last = _split(bodies + epigraphs.rows, owners), None
            l, u = np.r_[l, np.full(added, -np.inf)], np.r_[u, np.zeros(added)]

        columns, position = _ordered(model, split.variables, epigraphs.variables)
        if last is None or not np.array_equal(position, last[1]):
            last = split, position, ElementFunctions(split, position)
        self._last, functions = last, last[2]
        functions.load(split.parameters.as_array(), sense)
        self._transcendental = model if functions.is_transcendental() else None
        program = Program.exact(functions, l, u, *read_bounds(columns), functions.linear_rows())
        variables = columns[: len(columns) - len(epigraphs.variables)]
        kinks = [(name, owners[row]) for row, name in split.kinks.items()]
        return NonlinearTranslation(
            program,
            variables,
            constraints,
            objective,
            sense,
            functions.nonzeros,
            columns,
            owners,
            kinks,
        )

    def _take_apart(self, constraints: list[Any]) -> tuple[list[Any], list[Limits]]:
        """The bodies and limits. A relation between literals and a body is taken apart once."""
        relations = [constraint.expr for constraint in constraints]
        if len(relations) != len(self._relations) or not all(map(is_, relations, self._relations)):
            self._relations, self._parts = relations, [(None, None)] * len(relations)
        parts = self._parts.copy()
        for i in [i for i, (_, limits) in enumerate(parts) if limits is None]:
            with _naming(constraints[i]):
                lower, body, upper = constraints[i].to_bounded_expression()
                if type(lower) in _LITERALS and type(upper) in _LITERALS:
                    self._parts[i] = body, (lower, upper)
                else:
                    lower, body, upper = constraints[i].to_bounded_expression(evaluate_bounds=True)
            parts[i] = body, (lower, upper)
        return [body for body, _ in parts], [limits for _, limits in parts if limits]


def _split(bodies: list[Any], owners: list[Any]) -> Splitter:
    split = Splitter()
    for body, owner in zip(bodies, owners, strict=True):
        with _naming(owner):
            split.add_row(body)
    return split


def _ordered(model: Any, variables: list[Any], added: list[Any]) -> tuple[list[Any], Any]:
    """As `in_declared_order`, with the added variables last."""
    ordered, position = in_declared_order(model, variables)
    if not added:
        return ordered, position
    own = set(map(id, added))
    order = np.argsort([id(variable) in own for variable in ordered], kind="stable")
    return [ordered[j] for j in order.tolist()], np.argsort(order)[position]


@contextmanager
def _naming(component: Any) -> Iterator[None]:
    try:
        yield
    except IncompatibleModelError as error:
        raise IncompatibleModelError(f"boxqp cannot take '{component.name}': {error}") from None
    except (ArithmeticError, TypeError, ValueError) as error:
        raise ValueError(f"'{component.name}' cannot be evaluated: {error}") from error
