"""What an earlier answer suggests about the present problem."""

from typing import NamedTuple

import numpy as np

from boxqp._qp import QP
from boxqp.core._tolerances import SATURATED
from boxqp.core.start import Start
from boxqp.linalg.types import Floats, Sides

ROUNDING = 1e-11  # as in the verifier: a row this close to its limit is on it


class Guess(NamedTuple):
    """A point, and the sides of (x, Ax): -1 or 1 at a limit, and twice that beyond a soft one."""

    x: Floats
    y: Floats
    z: Floats
    sides: Sides


def guess_from(qp: QP, start: Start, earlier_rho: Floats | None) -> Guess | None:
    """None unless the start is a whole answer. `earlier_rho` has the weights that it was for."""
    x, y, z, rows = start.x, start.y, start.z, start.active_rows
    if x is None or y is None or z is None or rows is None or start.active_bounds is None:
        return None
    if qp.rho is not None:
        # A row that was held is outside only if its limit has moved, and should follow it.
        weights = qp.rho if earlier_rho is None else np.minimum(qp.rho, earlier_rho)
        loose = (qp.rho < np.inf) & ((rows == 0) | (y == 0) | (np.abs(y) >= SATURATED * weights))
        values, terms = qp.A.dot_with_size(x)
        margin = ROUNDING * np.maximum(terms, 1.0)
        above, below = values > qp.u + margin, values < qp.l - margin
        outside = loose * (above.astype(np.int8) - below)
        y = np.where(outside, np.copysign(qp.rho, outside), np.clip(y, -qp.rho, qp.rho))
        rows = np.where(outside, 2 * outside, rows)
    return Guess(x, y, z, np.concatenate([start.active_bounds, rows]))
