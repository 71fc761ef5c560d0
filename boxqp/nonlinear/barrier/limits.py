"""The limits that a barrier keeps the iterates away from."""

import numpy as np

from boxqp.core.nonlinear.program import EPSILON, Program
from boxqp.linalg.types import Floats

PUSH = 1e-2  # of a unit or of the width: how far inside its limits a cold start is put


def pushed_inside(values: Floats, lower: Floats, upper: Floats, margins: Floats) -> Floats:
    margins = np.minimum(
        np.maximum(margins, 8 * EPSILON * np.abs(values) * (margins > 0)), (upper - lower) / 4
    )
    return np.clip(values, lower + margins, upper - margins)


class Limits:
    """The finite limits on v = (x, s), where s stands for the rows, but for equations.

    Attributes:
        places, signs: Each limit's entry of v; and 1 for a lower limit, -1 for an upper one.
        movable: The entries of v whose limits differ.
    """

    def __init__(self, program: Program, widening: Floats) -> None:
        room = np.where(program.equations, 0.0, widening)
        self.lower = np.r_[program.lb, program.l - room]
        self.upper = np.r_[program.ub, program.u + room]
        self.movable = self.lower < self.upper
        has_lower, has_upper = (np.isfinite(v) & self.movable for v in (self.lower, self.upper))
        self.places = np.r_[np.flatnonzero(has_lower), np.flatnonzero(has_upper)]
        self.signs = np.repeat([1.0, -1.0], [has_lower.sum(), has_upper.sum()])
        self._values = np.r_[self.lower[has_lower], self.upper[has_upper]]
        self.one_sided = (has_lower != has_upper)[self.places]
        self.unlimited = self.movable & ~has_lower & ~has_upper

    def slacks(self, v: Floats) -> Floats:
        return self.signs * (v[self.places] - self._values)

    def rates(self, dv: Floats) -> Floats:
        return self.signs * dv[self.places]

    def summed(self, values: Floats) -> Floats:
        """For each entry of v, the sum of the values of its limits."""
        return np.bincount(self.places, values, len(self.lower)).astype(float, copy=False)


def longest_step(values: Floats, rates: Floats, share: float) -> float:
    """The longest step, up to 1, that uses no more than this share of any positive value."""
    return share / max(share, float((-rates / values).max(initial=0.0)))
