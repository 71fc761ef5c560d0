"""The numbers of CVXPY's compiled program at the Parameters' present values.

Each number is linear in the Parameters. CVXPY applies those maps through sparse reshapes that take
longer than a small solve. So once a problem is solved again, we apply them directly, provided that
this gives what CVXPY does.
"""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from boxqp.interfaces.cvxpy.terms import Separation
from boxqp.linalg.types import Floats

Parts = tuple[Any, Floats, Any, Any, Floats]  # P, q, r, A and b


class Numbers(NamedTuple):
    """Minimize x'Px/2 + q'x + r, where Ax + b lies in the constraints' cones.

    Attributes:
        lb, ub: The bounds on x, or None.
        coefficients: For each quadratic term, its matrix or divisor, or None.
    """

    P: Any
    q: Floats
    r: float
    A: Any
    b: Floats
    lb: Floats | None
    ub: Floats | None
    coefficients: list[Any]


class Evaluator:
    def __init__(self, program: Any, separation: Separation) -> None:
        self._program, self._separation = program, separation
        self._calls = 0
        self._direct: _DirectMaps | None = None

    def evaluate(self) -> Numbers:
        program = self._program
        self._calls += 1
        P, q, r, A, b = parts = self._direct.apply() if self._direct else _through_cvxpy(program)
        # Only CVXPY's own call brings bounds that are Parameters up to date.
        if self._calls == 2 and getattr(program, "lb_tensor", None) is None:
            direct = _DirectMaps(program)
            self._direct = direct if all(map(_agree, direct.apply(), parts)) else None
        if np.isnan(b).any():
            raise ValueError(
                "Problem data contains NaN. Check your parameter values and constants."
            )
        P, r = P if P is not None and P.nnz else None, np.asarray(r).item()
        coefficients = [_present_value(t.coefficient) for t in self._separation.terms.values()]
        return Numbers(P, q, r, A, b, program.lower_bounds, program.upper_bounds, coefficients)


def _through_cvxpy(program: Any) -> Any:
    if program.P is None:
        return None, *program.apply_parameters()
    return program.apply_parameters(quad_obj=True)


class _DirectMaps:
    """A tensor has a row for each entry, in column-major order, and a column for each Parameter
    entry. Its last column is constant. The tensor of A goes on to b, and that of q to r."""

    def __init__(self, program: Any) -> None:
        self._program, n, m = program, program.x.size, program.constr_size
        self._costs = sp.csr_array(program.q if hasattr(program, "q") else program.c)
        self._P = None if program.P is None else _MatrixMap(sp.coo_array(program.P), (n, n))
        rows = sp.coo_array(program.A)
        self._A, in_b = _MatrixMap(rows, (m, n)), rows.row >= m * n
        entries = rows.data[in_b], (rows.row[in_b].astype(np.int64) - m * n, rows.col[in_b])
        self._b = sp.csr_array(entries, shape=(m, rows.shape[1]))

    def apply(self) -> Parts:
        values = np.ones(self._costs.shape[1])
        for parameter in self._program.parameters:
            start = self._program.param_id_to_col[parameter.id]
            values[start : start + parameter.size] = np.ravel(parameter.value, order="F")
        costs, P = self._costs @ values, self._P and self._P.apply(values)
        return P, costs[:-1], costs[-1], self._A.apply(values), self._b @ values


class _MatrixMap:
    """It returns the same object each time if no Parameter enters the matrix."""

    def __init__(self, tensor: Any, shape: tuple[int, int]) -> None:
        inside = tensor.row < shape[0] * shape[1]
        places, entry = np.unique(tensor.row[inside], return_inverse=True)
        sources = tensor.col[inside]
        size = len(places), tensor.shape[1]
        self._map = sp.csr_array((tensor.data[inside], (entry, sources)), shape=size)
        columns, indices = np.divmod(places, max(shape[0], 1))
        self._pattern = indices, np.searchsorted(columns, np.arange(shape[1] + 1))
        self._shape, self._is_constant = shape, (sources == size[1] - 1).all()
        self._last: Any = None

    def apply(self, values: Floats) -> Any:
        if self._last is None or not self._is_constant:
            self._last = sp.csc_array((self._map @ values, *self._pattern), shape=self._shape)
        return self._last


def _agree(ours: Any, theirs: Any) -> bool:
    if sp.issparse(ours):
        return ours.shape == theirs.shape and not (ours != theirs).nnz
    return ours is theirs or np.array_equal(np.ravel(ours), np.ravel(theirs))


def _present_value(coefficient: Any) -> Any:
    if coefficient is None:
        return None
    value = coefficient.value
    if not coefficient.parameters():
        return value
    # A copy, because a Parameter's array can be changed in place.
    return sp.csr_array(value, copy=True) if sp.issparse(value) else np.array(value)
