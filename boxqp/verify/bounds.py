"""When a bound is near enough to an objective to prove it optimal."""

from dataclasses import dataclass

import numpy as np

from boxqp._qp import QP
from boxqp.linalg.types import Floats

EPSILON = float(np.finfo(float).eps)
MARGINS = 32  # a bound gives up about (n + m) eps of its terms to rounding; this leaves it room
RESOLUTION = 1e-14  # of a variable's range: an entry of x below this is noise
VANISHING = 1e-10  # of the objective's span: what stands for the terms where they all vanish


@dataclass(frozen=True, slots=True)
class AllowedGap:
    """The largest objective - bound that proves a point optimal, by the settings of these names.

    Without `absolute_gap` the least is what rounding in the objective's terms allows.
    """

    qp: QP
    gap: float
    absolute_gap: float | None

    def __call__(self, x: Floats, objective: float) -> float:
        stated = abs(objective + self.qp.r)
        least = self._rounding(x, stated) if self.absolute_gap is None else self.absolute_gap
        return max(self.gap * stated, least)

    def _rounding(self, x: Floats, stated: float) -> float:
        qp, size = self.qp, np.abs(x)
        rounding = MARGINS * (qp.n + qp.m + 8) * EPSILON * (self._terms(size) + abs(qp.r))
        widths = qp.ub - qp.lb
        finite = widths[np.isfinite(widths) & (widths > 0)]
        if not len(finite):
            return rounding
        # A bound of 1e9 that stands for none must not set the scale.
        reach = np.minimum(
            widths, np.partition(finite, (len(finite) - 1) // 2)[(len(finite) - 1) // 2]
        )
        if stated > rounding + self._terms(RESOLUTION * reach):
            return rounding
        return max(rounding, VANISHING * self._terms(reach))

    def _terms(self, size: Floats) -> float:
        return float(size @ (self.qp.P.dot_with_size(size)[1] / 2 + np.abs(self.qp.q)))
