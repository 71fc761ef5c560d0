"""A problem's limits as slacks, and its Newton system."""

import numpy as np

from boxqp.core.candidate import Candidate, Claim, Halt
from boxqp.core.cones.frames import Frame
from boxqp.core.cones.stacked import Stacked
from boxqp.linalg._deadline import Deadline
from boxqp.linalg._static import StaticFactor
from boxqp.linalg.analysis import analyse
from boxqp.linalg.types import Floats
from boxqp.methods.interior._augmented import augmented
from boxqp.methods.interior.conic._system import ConicSystem, with_cone_blocks

EXPECTED_FACTORIZATIONS = 15
FAR = 1e5  # rounding hides nothing before 1e11, of which a shifted origin may take up 1e6


class Systems:
    """Keeps the last system, whose analysis serves the next if the pattern allows."""

    _last: tuple[Stacked, ConicSystem] | None = None

    def of(self, frame: Frame, deadline: Deadline) -> ConicSystem:
        qp, stacked = frame.qp, frame.stacked
        if self._last is None or self._last[0] is not stacked:
            K = with_cone_blocks(augmented(qp.P, stacked.B, deadline), qp.cones.starts)
            if self._last is not None and self._last[1].K.same_pattern(K):
                factor = self._last[1].factor
            else:
                factor = StaticFactor(analyse(K, deadline, uses=EXPECTED_FACTORIZATIONS))
            system = ConicSystem(K, qp.n, factor, np.ones(K.rows), deadline)
            system.set_cones(qp.n + qp.m, qp.cones.starts)
            self._last = stacked, system
        return self._last[1]


class Layout:
    """The values are (x, Ax, Gx). Slack k is sign[k] * value[owner[k]] + offset[k], and the
    slacks of the cones follow those of the limits.

    Attributes:
        lower, upper: The limits of (x, Ax).
        members: The unknowns that can move: not a fixed variable, nor a free row's multiplier.
        unit: Of each value. Its multiplier has the inverse.
        weights: Of the cones on the central path. Many limits would otherwise press the iterates
            against the side of one long cone, along which the steps are short.
        typical_value, typical_slope: The sizes that the data suggests, in units.
    """

    def __init__(self, frame: Frame, system: ConicSystem) -> None:
        qp, stacked = frame.qp, frame.stacked
        self.frame, self.qp, self.stacked, self.system = frame, qp, stacked, system
        self.lower = lower = np.concatenate([qp.lb, qp.l])
        self.upper = upper = np.concatenate([qp.ub, qp.u])
        # A variable that is in no matrix is fixed where its cost is least.
        best = np.select([qp.q > 0, qp.q < 0], [qp.lb, qp.ub], np.clip(0.0, qp.lb, qp.ub))
        settled = np.flatnonzero((stacked.unit == 0) & np.isfinite(best))
        lower[settled] = upper[settled] = best[settled]
        self.is_equal = lower == upper
        has_lower, has_upper = np.isfinite(lower), np.isfinite(upper)
        below = np.flatnonzero(has_lower & ~self.is_equal)
        above = np.flatnonzero(has_upper & ~self.is_equal)
        self.owner = np.concatenate([below, above]).astype(np.int32)
        self.sign = np.concatenate([np.ones(len(below)), -np.ones(len(above))])
        self.offset = np.concatenate([-lower[below], upper[above], qp.cones.h])
        self.members = np.concatenate(
            [
                ~self.is_equal[: qp.n],
                (has_lower | has_upper)[qp.n :],
                np.ones(len(qp.cones.h), bool),
            ]
        )
        # Where each value would be if nothing tied it to the others.
        self.anchor = np.concatenate([np.clip(0.0, lower, upper), -qp.cones.h])
        self.unit = np.concatenate([stacked.unit, stacked.length])
        self.weights = np.clip(qp.cones.sizes, 2, max(len(self.owner) + len(qp.cones), 2)) / 2
        self._find_sizes()
        if not self.unit.all():
            self._give_units_to_loners()
        system.units[: qp.n] = self.unit[: qp.n]
        system.units[qp.n : len(self.unit)] = 1 / self.unit[qp.n :]

    def values(self, x: Floats) -> Floats:
        return np.concatenate([x, self.stacked.B.dot(x)])

    def slacks(self, values: Floats) -> Floats:
        signed = np.concatenate([self.sign * values[self.owner], values[len(self.lower) :]])
        return signed + self.offset

    def candidate(self, x: Floats, multipliers: Floats, claim: Claim | Halt) -> Candidate:
        """x within its bounds, with the multipliers of the values, which are -w on the cones."""
        qp, linear = self.qp, len(self.lower)
        z, y, w = multipliers[: qp.n], multipliers[qp.n : linear], 0.0 - multipliers[linear:]
        return Candidate(np.clip(x, qp.lb, qp.ub), y, z, claim, w=w, boosts=self.frame.boosts)

    def is_far(self, x: Floats) -> bool:
        """Whether x is so much larger than the data that rounding may hide a ray or a conflict."""
        return bool(self.distances(x).max() > FAR)

    def distances(self, x: Floats) -> Floats:
        """Each variable's size over that of the data."""
        return np.abs(x) / self.reach()

    def reach(self) -> Floats:
        """The size of the data, in each variable's own terms."""
        largest = max((np.abs(self.anchor) / self.unit).max(), self.typical_value)
        return largest * self.unit[: self.qp.n]

    def _find_sizes(self) -> None:
        unit = self.unit[: self.qp.n]
        value = median(np.abs(self.anchor) / self.unit)
        if not value:  # the other limits may stand for infinity, so the nearest speaks for them
            limits = _positive(np.abs(self.offset[: len(self.owner)]) / self.unit[self.owner])
            value = limits.min() if len(limits) else 0.0
        slope = median(np.abs(self.qp.q) * unit)
        curvature = self.stacked.curvature
        self.typical_value = value or (slope / curvature if slope and curvature else 1.0)
        self.typical_slope = slope or curvature * self.typical_value or 1.0

    def _give_units_to_loners(self) -> None:
        """What is in no matrix gets the unit that makes its limit, or else its cost, typical."""
        qp, n = self.qp, self.qp.n
        sizes, starts = np.abs(self.anchor), qp.cones.starts[:-1]
        cones = sizes[n + qp.m :]
        cones[:] = np.maximum.reduceat(cones, starts).repeat(qp.cones.sizes)
        np.maximum.at(sizes, self.owner, np.abs(self.offset[: len(self.owner)]))
        units = np.where(sizes > 0, sizes / self.typical_value, 1.0)
        units[:n] = np.where(qp.q != 0, self.typical_slope / np.abs(qp.q), units[:n])
        self.unit = np.where(self.unit > 0, self.unit, units)


def _positive(sizes: Floats) -> Floats:
    return sizes[(sizes > 0) & (sizes < np.inf)]


def median(sizes: Floats) -> float:
    """Of the entries that are positive and finite; zero if there are none."""
    sizes = _positive(sizes)
    middle = (len(sizes) - 1) // 2
    return float(np.partition(sizes, middle)[middle]) if len(sizes) else 0.0
