"""What the rows and columns of CVXPY's compiled program stand for."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from cvxpy.constraints import SOC, Zero

from boxqp.interfaces.cvxpy.terms import Separation
from boxqp.linalg.types import Flags, Floats


def same_matrix(first: Any, second: Any) -> bool:
    """Whether two matrices, either of which may be None, are stored alike and hold the same."""
    if first is second or type(first) is not type(second):
        return first is second
    if not sp.issparse(first):
        return np.array_equal(first, second)
    return first.shape == second.shape and all(
        np.array_equal(getattr(first, part), getattr(second, part))
        for part in ("data", "indices", "indptr")
    )


class Layout:
    """Tells the program's true rows and columns from those of markers and placeholders.

    Attributes:
        columns, rows: The true ones. The first `equalities` of the rows are equalities.
        cone_rows, cone_sizes: The rows of the second-order cones, one cone after another.
        boolean, integer: Masks of the true columns. The second includes the first.
        marker_rows: The markers' rows. Their values at x, in this order, are called v.
        offsets: Where each factor starts in v, under its marker's id.
        placeholders: The columns of each term's placeholder, in the order of the terms.
    """

    def __init__(self, program: Any, separation: Separation) -> None:
        self.program = program
        sizes = {variable.id: variable.size for variable in program.variables}
        starts = program.var_id_to_col
        self.placeholders = [slice(starts[t], starts[t] + sizes[t]) for t in separation.terms]
        is_true_column = np.ones(program.x.size, dtype=bool)
        for span in self.placeholders:
            is_true_column[span] = False
        self.columns = np.flatnonzero(is_true_column)
        self.boolean = self._mask(program.x.boolean_idx)
        self.integer = self._mask(program.x.integer_idx) | self.boolean

        marker_ids = {marker.id for marker in separation.markers}
        is_marker_row = np.zeros(program.constr_size, dtype=bool)
        self.offsets: dict[int, int] = {}
        cone_rows, cone_sizes = [np.zeros(0, np.intp)], [np.zeros(0, np.intp)]
        self.equalities = row = offset = 0
        for constraint in program.constraints:
            if constraint.id in marker_ids:
                is_marker_row[row : row + constraint.size] = True
                self.offsets[constraint.id] = offset
                offset += constraint.size
            elif isinstance(constraint, Zero):
                self.equalities += constraint.size
            elif isinstance(constraint, SOC):  # the bounds of all its norms come first
                count = constraint.num_cones()
                heads, tails = np.split(np.arange(row, row + constraint.size), [count])
                cone_rows.append(np.column_stack([heads, tails.reshape(count, -1)]).ravel())
                cone_sizes.append(np.full(count, constraint.size // count))
            row += constraint.size
        self.cone_rows, self.cone_sizes = np.concatenate(cone_rows), np.concatenate(cone_sizes)
        self.marker_rows = np.flatnonzero(is_marker_row)
        self.rows = np.flatnonzero(~is_marker_row[: row - len(self.cone_rows)])  # cones come last

    def _mask(self, indices: Any) -> Flags:
        mask = np.zeros(self.program.x.size, dtype=bool)
        mask[np.array(indices, dtype=np.intp).ravel()] = True
        return mask[self.columns]

    def rows_of(self, ids: set[int]) -> Flags:
        """Which of the true rows belong to the constraints with these ids."""
        constraints = self.program.constraints
        is_listed = np.array([c.id in ids for c in constraints], dtype=bool)
        return is_listed.repeat([c.size for c in constraints])[self.rows]

    def columns_of(self, variable: Any) -> slice | None:
        """Where a variable lies among the true columns, unless CVXPY has replaced it."""
        if variable.id not in self.program.var_id_to_col:
            return None
        start = int(np.searchsorted(self.columns, self.program.var_id_to_col[variable.id]))
        return slice(start, start + variable.size)

    def primal_values(self, x: Floats) -> dict[int, Floats]:
        values = np.zeros(self.program.x.size)
        values[self.columns] = x[: len(self.columns)]
        return {self.program.x.id: values}

    def dual_values(self, y: Floats, cone_multipliers: list[Floats] | None) -> dict[int, Any]:
        """The multipliers under CVXPY's signs: those of inequalities are nonnegative."""
        values = np.zeros(self.program.constr_size)
        values[self.rows[: self.equalities]] = y[: self.equalities]
        values[self.rows[self.equalities :]] = 0.0 - y[self.equalities : len(self.rows)]
        if cone_multipliers is not None:
            values[-len(self.cone_rows) :] = np.concatenate(cone_multipliers)
        duals, row = {}, 0
        for constraint in self.program.constraints:
            part = values[row : row + constraint.size]
            duals[constraint.id] = part if constraint.shape or len(part) > 1 else part.item()
            row += constraint.size
        return duals
