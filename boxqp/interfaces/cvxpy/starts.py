"""Make a starting point from the values of the user's variables."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from boxqp.interfaces.cvxpy.compiled import Layout
from boxqp.interfaces.cvxpy.terms import Separation
from boxqp.interfaces.cvxpy.translation import Data
from boxqp.linalg.types import Floats

DEEPEST_NESTING = 5


def stated_values(separation: Separation, layout: Layout, L: Any, n: int) -> Floats:
    """The values as a point of the QP, with NaN where there is none. L has the markers' rows."""
    x = np.full(n, np.nan)
    for variable in separation.variables:
        value = None if variable.is_complex() else _flat_value(variable)
        if value is None:
            continue
        if variable.id in separation.packed:
            first = layout.offsets[separation.packed[variable.id]]
            packing = L[first : first + variable.size].tocoo()
            x[packing.col] = value[packing.row]
        elif (columns := layout.columns_of(variable)) is not None:
            x[columns] = value
    for choice in separation.choices:
        columns = layout.columns_of(choice.switches)
        if columns is not None and (value := choice.start()) is not None:
            x[columns] = value
    return np.where(np.isfinite(x), x, np.nan)


def completed(x: Floats, data: Data) -> Floats:
    """Fill in the missing entries, so that epigraph and lifted variables agree with the rest.

    Otherwise the start is infeasible, and a method may leave it far behind to mend that.
    """
    x = x.copy()
    for _ in range(DEEPEST_NESTING):
        missing = np.flatnonzero(np.isnan(x))
        block = sp.coo_array(data.A[:, missing])
        alone = np.bincount(block.row, minlength=len(data.l))[block.row] == 1
        if not alone.any():
            break
        row, column, coefficient = block.row[alone], missing[block.col[alone]], block.data[alone]
        known = (data.A @ np.nan_to_num(x))[row]
        limits = (data.l[row] - known) / coefficient, (data.u[row] - known) / coefficient
        lower, upper = np.full(len(x), -np.inf), np.full(len(x), np.inf)
        np.maximum.at(lower, column, np.minimum(*limits))
        np.minimum.at(upper, column, np.maximum(*limits))
        x[column] = np.where(np.isfinite(lower), lower, upper)[column]
        x[np.isinf(x)] = 0.0
        x[column] = np.clip(x[column], data.lb[column], data.ub[column])
    return np.nan_to_num(x)


def _flat_value(variable: Any) -> Floats | None:
    is_sparse = variable.sparse_idx is not None and hasattr(type(variable), "value_sparse")
    value = variable.value_sparse if is_sparse else variable.value
    if value is None:
        return None
    return np.ravel(value.toarray() if sp.issparse(value) else value, order="F")
