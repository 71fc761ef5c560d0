"""Turn a point near the solution into an answer that the verifier will grant."""

from collections.abc import Callable
from itertools import chain
from typing import NamedTuple

import numpy as np

from boxqp.core.candidate import Candidate
from boxqp.core.cones.conditions import ConicConditions
from boxqp.core.monitor import Monitor
from boxqp.linalg.types import Floats
from boxqp.methods.interior.conic.clearing import at_origin, without_forces
from boxqp.methods.interior.conic.finish import Finisher, Sizes, compliance_from_trend
from boxqp.methods.interior.conic.layout import Layout
from boxqp.methods.interior.conic.proofs import refutation_near
from boxqp.methods.interior.conic.thin_sets import pressed

NEAR = 1e-6  # the error and the relative gap from which the active set is usually clear
FINISH_STEPS = 8
AMPLY = 1e-3  # of the tolerance; short of it, one more step is likely to give the last digits
NARROWLY = 0.1  # of the tolerance; beyond it, a later iterate is likely to finish better
CONTRACTION = 0.5  # Newton steps that do less have the wrong active set
SETBACKS = 2  # how many of them to bear with, since that happens when the set changes
SMALL = 2000  # unknowns up to which an exact answer is worth some steps more


class Snapshot(NamedTuple):
    """An iterate, with the ratios of slacks to duals before its step and after it."""

    point: Candidate
    earlier_ratios: Floats
    ratios: Floats
    sizes: Sizes
    slack_size: float


class Ending:
    """Each method gives an answer, or None.

    Args:
        suffices: Accepts a point that is no solution, but all that an auxiliary problem is for.

    Attributes:
        is_narrow: Whether the last answer only just met the conditions.
    """

    def __init__(
        self,
        layout: Layout,
        tol: float,
        monitor: Monitor,
        suffices: Callable[[Candidate], bool] | None = None,
    ) -> None:
        self._layout, self._tol, self._monitor, self._suffices = layout, tol, monitor, suffices
        self.is_narrow = False
        self.is_small = len(layout.unit) <= SMALL

    def excess(self, point: Candidate) -> float:
        """The largest error over its allowance."""
        if self._suffices and self._suffices(point):
            return 0.0
        return ConicConditions(self._layout.frame, point, self._tol).worst / self._tol

    def from_answer(self, earlier: Candidate) -> Candidate | None:
        """Newton steps from the answer to a problem with other data."""
        layout, n, earlier = self._layout, self._layout.qp.n, self._layout.frame.adopt(earlier)
        assert earlier.w is not None
        if self.excess(earlier) <= 1:
            return earlier
        sizes = Sizes(
            np.abs(earlier.x / layout.unit[:n]).max() or layout.typical_value,
            np.abs(np.append(earlier.y, earlier.w) * layout.unit[n:]).max() or layout.typical_slope,
        )
        return self._finish(Finisher(layout, earlier, sizes), SETBACKS)

    def from_iterate(self, iterate: Snapshot) -> Candidate | None:
        compliance = compliance_from_trend(self._layout, iterate.earlier_ratios, iterate.ratios)
        finisher = Finisher(self._layout, iterate.point, iterate.sizes, compliance)
        return self._finish(finisher, SETBACKS * self.is_small)

    def in_thin_set(self, iterate: Snapshot) -> Candidate | None:
        """It may also be a proof that the set is empty."""
        for point in pressed(self._layout, iterate.point, iterate.slack_size, self._monitor):
            assert point.w is not None
            if self.excess(point) <= 1:
                return point
            if proof := refutation_near(self._layout, point.x, np.append(point.y, -point.w)):
                return proof
        return None

    def _finish(self, finisher: Finisher, setbacks: int) -> Candidate | None:
        layout, answer, least = self._layout, None, 1.0
        for _ in range(FINISH_STEPS):
            distance, point = finisher.distance, finisher.step(self._monitor)
            versions = chain(without_forces(layout, point), [point], at_origin(layout, point))
            for version in versions if finisher.distance <= NEAR else ():
                if (excess := self.excess(version)) <= AMPLY:
                    self.is_narrow = False
                    return version
                if excess <= least:
                    answer, least = version, excess
            setbacks -= not finisher.distance <= CONTRACTION * distance
            if setbacks < 0:
                break
        self.is_narrow = least > NARROWLY
        return answer
