"""Read CVXPY's compiled program, whose class and conventions depend on CVXPY's version."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from cvxpy.constraints import Zero
from cvxpy.reductions.dcp2cone.cone_matrix_stuffing import ParamConeProg

from boxqp.interfaces.cvxpy.terms import Separation
from boxqp.linalg.types import Floats


class Numbers(NamedTuple):
    """Minimize x'Px/2 + q'x + r, where each entry of Ax + b is zero or is nonnegative."""

    P: Any
    q: Floats
    r: float
    A: Any
    b: Floats


def evaluate(program: Any) -> Numbers:
    """The program's data at the Parameters' present values. P may be None."""
    if not isinstance(program, ParamConeProg):
        P, q, r, A, b = program.apply_parameters()
    elif program.P is None:
        P, (q, r, A, b) = None, program.apply_parameters()
    else:
        P, q, r, A, b = program.apply_parameters(quad_obj=True)
    if np.isnan(b).any():
        raise ValueError("Problem data contains NaN. Check your parameter values and constants.")
    return Numbers(P if P is not None and P.nnz else None, q, np.asarray(r).item(), A, b)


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

        marker_ids = {marker.id for marker in separation.markers}
        is_marker_row = np.zeros(program.constr_size, dtype=bool)
        self.offsets: dict[int, int] = {}
        self.equalities = row = offset = 0
        for constraint in program.constraints:
            if constraint.id in marker_ids:
                is_marker_row[row : row + constraint.size] = True
                self.offsets[constraint.id] = offset
                offset += constraint.size
            elif isinstance(constraint, Zero):
                self.equalities += constraint.size
            row += constraint.size
        self.rows, self.marker_rows = np.flatnonzero(~is_marker_row), np.flatnonzero(is_marker_row)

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

    def dual_values(self, y: Floats) -> dict[int, Any]:
        """The multipliers under CVXPY's signs: those of inequalities are nonnegative."""
        values = np.zeros(self.program.constr_size)
        values[self.rows[: self.equalities]] = y[: self.equalities]
        values[self.rows[self.equalities :]] = 0.0 - y[self.equalities : len(self.rows)]
        if not isinstance(self.program, ParamConeProg):
            return {self.program.x.id: values}
        duals, row = {}, 0
        for constraint in self.program.constraints:
            part = values[row : row + constraint.size]
            duals[constraint.id] = part if constraint.shape else part.item()
            row += constraint.size
        return duals
