"""Put a result's message in the model's terms: its constraints and variables, not our rows."""

from collections.abc import Iterator
from itertools import chain, zip_longest
from typing import Any

import numpy as np
from cvxpy.constraints import Equality, Inequality, NonNeg, Zero

from boxqp.engine.conflict.naming import Limit, caveat, conflicting_limits, listing
from boxqp.interfaces.cvxpy.compiled import Layout
from boxqp.interfaces.cvxpy.refusals import LINEAR_CONSTRAINTS, brief, place
from boxqp.interfaces.cvxpy.terms import Separation
from boxqp.result import Result
from boxqp.verify.verdict import with_listed


class Names:
    """What the user calls the QP's columns. CVXPY's own variables and ours have no name.

    Args:
        stand_ins: The ids of the variables that CVXPY has put in a variable's place, under its id.
    """

    def __init__(
        self, separation: Separation, layout: Layout, stand_ins: dict[int, list[int]]
    ) -> None:
        self.constraints = separation.constraints
        self.is_users_row = layout.rows_of({constraint.id for constraint in self.constraints})
        owners = {k: v for v in separation.variables for k in stand_ins.get(v.id, [v.id])}
        self._owners: list[Any] = [None] * len(layout.columns)
        for compiled in layout.program.variables:
            owner = owners.get(compiled.id)
            if owner is not None and (span := layout.columns_of(compiled)) is not None:
                whole = compiled.shape == owner.shape
                self._owners[span] = [(owner, span.start if whole else None)] * compiled.size

    def name(self, column: int) -> str | None:
        if column >= len(self._owners) or self._owners[column] is None:
            return None
        variable, start = self._owners[column]
        if start is None:
            return f"an entry of {variable.name()}"
        return variable.name() + _subscript(column - start, variable.shape)

    def listed(self, columns: Any) -> str:
        return listing(filter(None, map(self.name, columns.tolist()))) or "those inside its atoms"


def reword(result: Result, duals: dict[int, Any], names: Names, qp: Any) -> str:
    """For a result of `qp` with unlimited variables, or a certificate that `duals` holds too."""
    certificate = result.certificate
    if certificate is None:
        return with_listed(result.message, names.listed(np.array(result.unlimited)))
    notes = caveat(result.message)
    if certificate.ray is not None:
        moving = names.listed(np.flatnonzero(certificate.ray))
        return (
            f"The objective improves without end; limit the variables that move: {moving}.{notes}"
        )
    groups = [
        list(_used_entries(constraint, index, duals[constraint.id]))
        for index, constraint in enumerate(names.constraints)
        if np.any(duals.get(constraint.id, 0))
    ]
    groups.append(list(_used_bounds(conflicting_limits(qp, certificate), names, qp)))
    # One entry of each constraint comes first, so that a long one does not crowd out the others.
    phrases = filter(None, chain.from_iterable(zip_longest(*groups)))
    return (
        f"No point is feasible, because these contradict each other: {listing(phrases)}."
        f" The constraints that take part have a nonzero dual_value.{notes}"
    )


def _used_entries(constraint: Any, index: int, dual: Any) -> Iterator[str]:
    """As in "w[3] <= 0.02 in constraints[2]"."""
    where = place(constraint, index)
    if not isinstance(constraint, LINEAR_CONSTRAINTS) or constraint.expr.is_complex():
        yield f"{brief(constraint)} in {where}"
        return
    is_equality = isinstance(constraint, Equality | Zero)
    body, limit, is_lower = constraint.expr, 0.0, isinstance(constraint, NonNeg)
    if isinstance(constraint, Equality | Inequality):
        left, right = constraint.args
        if not right.variables():
            body, limit = left, right.value
        elif not left.variables():
            body, limit, is_lower = right, left.value, True
    limit = limit.toarray() if hasattr(limit, "toarray") else limit
    limits = np.broadcast_to(limit, constraint.shape).ravel("F")
    text, shape = brief(body), constraint.shape if body.size > 1 else ()
    text = f"({text})" if shape and body.args else text
    for k in np.flatnonzero(np.ravel(dual, "F")).tolist():
        entry = Limit("row", k, "lower" if is_lower else "upper", float(limits[k]), is_equality)
        yield f"{entry.stated(text + _subscript(k, shape))} in {where}"


def _used_bounds(limits: list[Limit], names: Names, qp: Any) -> Iterator[str]:
    """The variables' own bounds, also where CVXPY has stated them as constraints."""
    rows, is_users = qp.A.tocsr(), names.is_users_row
    for limit in limits:
        column = limit.index
        if limit.kind == "row":
            first, end = rows.indptr[limit.index : limit.index + 2]
            if limit.index >= len(is_users) or is_users[limit.index] or end - first != 1:
                continue
            column, factor = rows.indices[first], rows.data[first]
            is_lower = (limit.side == "lower") == (factor > 0)
            limit = limit._replace(
                side="lower" if is_lower else "upper", value=limit.value / factor
            )
        if (name := names.name(column)) is not None:
            yield f"the bound {limit.stated(name)}"


def _subscript(position: int, shape: tuple[int, ...]) -> str:
    return f"[{', '.join(map(str, np.unravel_index(position, shape, 'F')))}]" if shape else ""
