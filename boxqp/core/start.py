"""Where a method begins."""

from dataclasses import dataclass

import numpy as np

from boxqp._qp import QP
from boxqp.linalg.types import Floats, Sides
from boxqp.result import restore_fields


@dataclass(slots=True, eq=False)
class Start:
    """Where to begin. The point is finite but need not be feasible, and must not be changed.

    Attributes:
        x: The point, or None for the method's own choice.
        y, z, active_rows, active_bounds: The rest of an earlier answer; all or none are given.
        near: Whether x is known to be near the minimum that is wanted.
        saddles: How many saddle points in a row the method has been sent away from.
        w: The earlier answer's multipliers of the cones, if it had any.
    """

    x: Floats | None = None
    y: Floats | None = None
    z: Floats | None = None
    active_rows: Sides | None = None
    active_bounds: Sides | None = None
    near: bool = False
    saddles: int = 0
    w: Floats | None = None

    @classmethod
    def from_guess(cls, qp: QP, x: Floats, multipliers: Floats, sides: Sides) -> "Start | None":
        """From (z, y) and their sides, which are doubled for a violated row; None on overflow."""
        if not np.isfinite(x.sum() + multipliers.sum()):
            return None
        n, active = qp.n, np.sign(sides)
        y = multipliers[n:]
        if qp.rho is not None:
            y = np.where(np.abs(sides[n:]) == 2, np.copysign(qp.rho, sides[n:]), y)
        return cls(x, y, multipliers[:n], active[n:], active[:n])


Start.__setstate__ = restore_fields  # type: ignore[attr-defined]
COLD = Start()
