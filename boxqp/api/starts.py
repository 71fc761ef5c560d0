"""Turn `x0` and `warm_start` into a checked starting point."""

from dataclasses import replace
from typing import Any

import numpy as np

from boxqp._qp import QP
from boxqp.core.start import COLD, Start
from boxqp.inputs._checks import finite_vector, vector_copies
from boxqp.linalg.types import Floats, Sides
from boxqp.result import Result, Status

# After these, x says nothing about where a changed problem has its solution.
_MISLEADING = frozenset({Status.INFEASIBLE, Status.UNBOUNDED, Status.NUMERICAL_ERROR})


def make_start(qp: QP, x0: Any, warm_start: Result | None) -> Start:
    if warm_start is None:
        return COLD if x0 is None else Start(finite_vector("x0", x0, qp.n))
    if x0 is not None:
        raise ValueError("x0 and warm_start are both starting points: give only one")
    if not isinstance(warm_start, Result):
        raise TypeError(
            f"warm_start must be an earlier Result, not {type(warm_start).__name__}:"
            " pass a point as x0"
        )
    if warm_start.status in _MISLEADING:
        return COLD
    return Start(
        finite_vector("warm_start.x", warm_start.x, qp.n),
        finite_vector("warm_start.y", warm_start.y, qp.m),
        finite_vector("warm_start.z", warm_start.z, qp.n),
        _sides("warm_start.active_rows", warm_start.active_rows, qp.m),
        _sides("warm_start.active_bounds", warm_start.active_bounds, qp.n),
        w=None if qp.cones is None else _cone_multipliers(warm_start, len(qp.cones.h)),
    )


def column_starts(qp: QP, columns: int, x0: Any, warm_start: Result | None) -> list[Start]:
    """A start for each of several problems on one box, from one start or a matrix of them."""
    x = warm_start.x if isinstance(warm_start, Result) else x0
    if columns == 1 or x is None or np.shape(x) != (qp.n, columns):
        return [make_start(qp, x0, warm_start)] * columns
    if not isinstance(warm_start, Result):
        return [make_start(qp, column, warm_start) for column in np.asarray(x).T]
    parts = zip(x.T, warm_start.z.T, warm_start.active_bounds.T, strict=True)
    return [
        make_start(qp, x0, replace(warm_start, x=x, z=z, active_bounds=sides))
        for x, z, sides in parts
    ]


def continuation(result: Result) -> Start:
    """The start that follows a result just computed, safe from what its owner does to it."""
    if result.status in _MISLEADING:
        return COLD
    start = Start(
        *vector_copies(result.x, result.y, result.z, result.active_rows, result.active_bounds)
    )
    if result.cone_multipliers is not None:
        start.w = np.concatenate(result.cone_multipliers)
    return start


def _cone_multipliers(earlier: Result, size: int) -> Floats:
    """An answer to the problem without its cones is one at which they are inactive."""
    if earlier.cone_multipliers is None:
        return np.zeros(size)
    stacked = np.concatenate(earlier.cone_multipliers)
    return finite_vector("warm_start.cone_multipliers", stacked, size)


def _sides(name: str, value: Any, size: int) -> Sides:
    if np.shape(value) != (size,):
        raise ValueError(f"{name} has shape {np.shape(value)}, but must have {size} entries")
    return np.sign(value).astype(np.int8)
