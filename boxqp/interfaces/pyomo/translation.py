"""Read the active part of a Pyomo model as the arrays of a QP."""

from collections.abc import Callable
from dataclasses import dataclass
from math import isfinite
from typing import Any, Protocol

import numpy as np
from pyomo.contrib.solver.common.util import IncompatibleModelError
from pyomo.core.base import Var

from boxqp.api.least_squares import LEAST_SQUARES_METHODS
from boxqp.interfaces.pyomo.components import (
    active_constraints,
    active_objective,
    check_components,
    integer_mask,
)
from boxqp.interfaces.pyomo.cones import ConicRow, ConicRows, obstacle_to_cones, read_cone
from boxqp.interfaces.pyomo.expansion import Expander, NotQuadratic
from boxqp.interfaces.pyomo.lifting import is_sum_of_squares, lift_long_factors, lift_squares
from boxqp.interfaces.pyomo.polynomials import Polynomial, as_affine, as_quadratic
from boxqp.linalg.types import Flags, Floats

NO_LIMIT = 1e20


class NonlinearModelError(IncompatibleModelError):
    """The objective is not quadratic, or a constraint is no row or cone: that is the `culprit`."""

    def __init__(self, message: str, culprit: Any = None) -> None:
        super().__init__(message)
        self.culprit = culprit


class Reading(Protocol):
    """What reporting needs of a `Translation`, or of its like for a nonlinear model."""

    @property
    def variables(self) -> list[Any]: ...
    @property
    def constraints(self) -> list[Any]: ...
    @property
    def objective(self) -> Any: ...
    @property
    def sense(self) -> int: ...
    @property
    def nonzeros(self) -> int: ...
    def as_stated(self, minimized: float) -> float: ...


@dataclass(frozen=True, slots=True, eq=False)
class Translation:
    """A model as a minimization.

    Attributes:
        data: P, q, r, A, l, u, lb and ub. The last `lifted` columns and rows are `lifting`'s.
        variables, constraints: The components behind the columns and the rows.
        objective: The active objective, or None.
        sense: -1 if the objective is maximized, and so was negated, otherwise 1.
        integer: Which columns are whole, or None.
        columns: Gives a free variable's column, and None for any other node.
        conic: The convex quadratic constraints, if there are any. `data` then has `cones`.
    """

    data: dict[str, Any]
    variables: list[Any]
    constraints: list[Any]
    objective: Any
    sense: int
    integer: Flags | None
    columns: Callable[[Any], int | None]
    conic: ConicRows | None = None

    @property
    def lifted(self) -> int:
        return len(self.data["q"]) - len(self.variables)

    @property
    def nonzeros(self) -> int:
        return int(self.data["A"].nnz)

    def as_stated(self, minimized: float) -> float:
        """The model's objective, given the value of x'Px/2 + q'x + r."""
        return self.sense * minimized + 0.0

    def completed(self, x: Floats) -> Floats:
        """The model's variables, followed by the lifted ones that they define."""
        if not self.lifted:
            return x
        m, n = len(self.constraints), len(self.variables)
        point = np.zeros(n + self.lifted)
        point[:n] = x[:n]
        point[n:] = (self.data["A"] @ point - self.data["l"])[m:]
        return point

    def objective_at(self, x: Floats) -> float:
        x, data = self.completed(x), self.data
        return self.as_stated(float(x @ (data["P"] @ x / 2 + data["q"])) + data["r"])


def translate(model: Any, method: str = "auto", suspect: Any = None) -> Translation:
    """The QP. A `suspect` component is read first, so that a nonlinear model is refused soon."""
    check_components(model)
    objective, constraints = active_objective(model), active_constraints(model)
    if suspect is not None and any(constraint is suspect for constraint in constraints):
        _read_constraints([suspect], Expander())
    expander = Expander()
    polynomial = Polynomial() if objective is None else _read_objective(objective, expander)
    bodies, l, u, cones = _read_constraints(constraints, expander)
    variables, columns = in_declared_order(model, expander.variables)
    lb, ub = read_bounds(variables)
    sense, n = 1 if objective is None else int(objective.sense), len(variables)
    integer = integer_mask(variables)

    polynomial, definitions = _lift(
        polynomial, sense, bodies, n, method, integer is not None or bool(cones)
    )
    zero = np.zeros(len(definitions))
    columns = np.r_[columns, n : n + len(definitions)]
    l, u = np.r_[l, zero], np.r_[u, zero]
    lb, ub = np.r_[lb, zero - np.inf], np.r_[ub, zero + np.inf]
    with np.errstate(all="ignore"):
        P, q, r = as_quadratic(polynomial, sense, columns).multiply_out()
    rows, m = as_affine(bodies + definitions, columns), len(bodies)
    factors = rows.matrix.data[rows.matrix.indptr[m] :], rows.constants[m:]
    if not all(np.isfinite(numbers).all() for numbers in (P.data, q, r, *factors)):
        raise ValueError(f"objective '{objective.name}' holds a NaN or an infinity")
    A, l, u = rows.matrix, l - rows.constants, u - rows.constants
    for entry in np.flatnonzero(~np.isfinite(A.data))[:1]:
        name = constraints[np.searchsorted(A.indptr, entry, side="right") - 1].name
        raise ValueError(f"constraint '{name}' holds a NaN or an infinity")
    data = {"P": P, "q": q, "r": r, "A": A, "l": l, "u": u, "lb": lb, "ub": ub}
    if integer is not None:
        integer = np.r_[integer, zero.astype(bool)]
    conic = ConicRows(cones, columns) if cones else None
    if conic is not None:
        data["cones"] = conic.cones
        if obstacle := obstacle_to_cones(data, integer is not None, method):
            name = constraints[cones[0].index].name
            raise NonlinearModelError(
                f"boxqp takes the quadratic constraint '{name}' only {obstacle}"
            )
    numbers = expander.numbers

    def column(node: Any) -> int | None:
        return columns.item(numbers[id(node)]) if id(node) in numbers else None

    return Translation(data, variables, constraints, objective, sense, integer, column, conic)


def _lift(
    cost: Polynomial, sense: int, rows: list[Polynomial], n: int, method: str, has_more: bool
) -> tuple[Polynomial, list[Polynomial]]:
    if method == "box":
        return cost, []
    only_bounds = not has_more and all(len(row.linear) <= 1 for row in rows)
    if method in LEAST_SQUARES_METHODS and only_bounds and is_sum_of_squares(cost, sense):
        return lift_squares(cost, n)
    return lift_long_factors(cost, n)


def in_declared_order(model: Any, variables: list[Any]) -> tuple[list[Any], Any]:
    """The variables as the model lists them, then those of other blocks; and where each went."""
    rank = {id(v): i for i, v in enumerate(model.component_data_objects(Var))}
    order = np.argsort([rank.get(id(v), np.inf) for v in variables], kind="stable")
    return [variables[j] for j in order.tolist()], np.argsort(order)


def _read_objective(objective: Any, expander: Expander) -> Polynomial:
    try:
        return expander.expand(objective.expr)
    except NotQuadratic as error:
        raise NonlinearModelError(
            f"boxqp takes a linear or quadratic objective, but '{objective.name}' contains"
            f" {error.describe()}",
            objective,
        ) from None
    except (ArithmeticError, TypeError, ValueError) as error:
        raise ValueError(f"objective '{objective.name}' cannot be evaluated: {error}") from error


def _read_constraints(
    constraints: list[Any], expander: Expander
) -> tuple[list[Polynomial], Floats, Floats, list[ConicRow]]:
    """A constraint that is a cone leaves a row without entries or limits."""
    rows: list[Polynomial] = []
    limits, cones = [], []
    try:
        for constraint in constraints:
            lower, body, upper = constraint.to_bounded_expression(evaluate_bounds=True)
            row = expander.expand(body)
            if row.degree() == 2 and (
                cone := read_cone(len(rows), row, lower, upper, expander.variables)
            ):
                cones.append(cone)
                row, lower, upper = Polynomial(), None, None
            elif row.degree() == 2:
                row = _without_cancelling_terms(row, len(expander.variables), body)
            if not isfinite(row.constant):
                raise ValueError(f"its constant term is {row.constant}")
            rows.append(row)
            limits.append((lower, upper))
    except NotQuadratic as error:
        raise NonlinearModelError(
            f"boxqp takes linear and convex quadratic constraints, but '{constraint.name}'"
            f" contains {error.describe()}",
            constraint,
        ) from None
    except (ArithmeticError, TypeError, ValueError) as error:
        raise ValueError(f"constraint '{constraint.name}' cannot be evaluated: {error}") from error
    return rows, *limit_arrays(limits, constraints), cones


def _without_cancelling_terms(row: Polynomial, n: int, body: Any) -> Polynomial:
    """A row whose terms of degree two add up to zero, as a polynomial of degree one."""
    reduced = Polynomial()
    if any(weight for weight, _, _ in row.pairs + row.products):
        P, q, reduced.constant = as_quadratic(row, 1, np.arange(n)).multiply_out()
        if P.count_nonzero():
            raise NotQuadratic(body)
        reduced.linear = {j: q[j] for j in np.flatnonzero(q).tolist()}
    else:
        reduced.linear, reduced.constant = row.linear, row.constant
    return reduced


def read_bounds(variables: list[Any]) -> tuple[Floats, Floats]:
    bounds = []
    try:
        for variable in variables:
            bounds.append(variable.bounds)
    except (ArithmeticError, TypeError, ValueError) as error:
        raise ValueError(f"the bounds of '{variable.name}' cannot be evaluated: {error}") from error
    return limit_arrays(bounds, variables)


def limit_arrays(limits: list[tuple[Any, Any]], owners: list[Any]) -> tuple[Floats, Floats]:
    lower = np.array([-np.inf if low is None else low for low, _ in limits], dtype=float)
    upper = np.array([np.inf if high is None else high for _, high in limits], dtype=float)
    for i in np.flatnonzero(~((lower < NO_LIMIT) & (upper > -NO_LIMIT)))[:1]:
        raise ValueError(f"'{owners[i].name}' has limits that no number meets: {limits[i]}")
    lower[lower <= -NO_LIMIT] = -np.inf
    upper[upper >= NO_LIMIT] = np.inf
    return lower, upper
