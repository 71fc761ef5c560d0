"""The first iterate: minimize with a spring in place of each limit, then move inside."""

import numpy as np

from boxqp.core.cones._product import tail_norms
from boxqp.core.cones.frames import Frame
from boxqp.linalg.types import Floats
from boxqp.methods.interior.conic._path import Path
from boxqp.methods.interior.conic._point import Point
from boxqp.methods.interior.conic.layout import Layout, median

REGULARIZATION = 1e-7
DISTANT = 1e3  # a slack this many times the largest value has no say in the start
LEAST_MARGIN = 1e-2  # of the typical size
NO_MISFIT = 1e-9  # of the size in the data; what is smaller is rounding, and says nothing
MISJUDGED = 100  # the error in the stiffness that is worth another factorization


def cold_path(layout: Layout) -> Path:
    qp, unit, lines = layout.qp, layout.unit, len(layout.owner)
    starts = qp.cones.starts
    heads = starts[:-1]
    springs = _Springs(layout)
    unknowns, forces = springs.settle()
    values = layout.values(unknowns[: qp.n])
    slacks = layout.slacks(values)
    units = np.concatenate([unit[layout.owner], unit[len(layout.lower) + heads]])
    tails = np.concatenate([np.zeros(lines), tail_norms(slacks[lines:], starts)])
    leading = np.concatenate([np.arange(lines), lines + heads])
    room = (slacks[leading] - tails) / units

    largest = max(np.abs(values / unit).max(), layout.typical_value)
    near = np.abs(room[room <= DISTANT * largest])
    margin = max(near.mean() if len(near) else 0.0, -room.min(), LEAST_MARGIN * springs.value)
    pulls = np.abs(forces * unit)
    mean = pulls.sum() / max(np.count_nonzero(pulls), 1)
    pull = max(mean, LEAST_MARGIN * pulls.max(), springs.slope)
    room = np.maximum(room, 0.0) + margin
    # A bound that holds a dear variable starts with the cost as its dual.
    gradient = qp.P.dot(unknowns[: qp.n]) + qp.q
    costs = np.append(gradient, np.zeros(qp.m))[layout.owner] * layout.sign * units[:lines]
    is_dear = np.flatnonzero(costs > DISTANT * pull)
    room[is_dear] = margin * pull / costs[is_dear]
    on_bound = (room * units)[is_dear] - layout.offset[is_dear]
    unknowns[layout.owner[is_dear]] = layout.sign[is_dear] * on_bound
    slacks[leading] = tails + room * units

    # Each dual is the multiple of its slack's inverse that puts the pair on the central path.
    heights = slacks[leading] + tails
    factor = margin * pull / (room * units * heights)
    factor[lines:] *= layout.weights
    duals = -slacks
    duals[leading] = slacks[leading]
    duals *= np.concatenate([factor[:lines], factor[lines:].repeat(qp.cones.sizes)])
    return Path(Point(layout, unknowns, slacks, duals), margin, pull)


class _Springs:
    """A spring draws each value to a limit, and each cone to its vertex.

    Attributes:
        value, slope: The sizes of slacks and of forces, whose ratio is the springs' stiffness.
    """

    def __init__(self, layout: Layout) -> None:
        self._layout, self.value, self.slope = layout, layout.typical_value, layout.typical_slope
        linear = len(layout.lower)
        self._limited = np.zeros(linear, bool)
        self._limited[layout.owner] = True
        nearer = np.where(np.abs(layout.lower) <= np.abs(layout.upper), layout.lower, layout.upper)
        in_reach = np.abs(nearer) <= DISTANT * self.value * layout.unit[:linear]
        self._anchor = layout.anchor.copy()
        self._anchor[:linear][in_reach] = nearer[in_reach]
        self._drawn = np.append(self._limited & in_reach, np.ones(len(layout.qp.cones.h), bool))
        heads, sizes = linear + layout.qp.cones.starts[:-1], layout.qp.cones.sizes
        loose = -self._anchor[heads] > DISTANT * self.value * layout.unit[heads]
        self._anchor[heads[loose]] = 0.0
        self._drawn[linear:] = ~loose.repeat(sizes)

    def settle(self) -> tuple[Floats, Floats]:
        """The unknowns at rest, and the force of each spring.

        The data's sizes depend on the origin, so they are measured again at the first rest.
        """
        layout, n = self._layout, self._layout.qp.n
        self._factorize()
        x = self._anchor[:n]
        x = self._fit(self._fit(x) + self._yield_to_gradient(x)[:n])
        misfit = (np.abs(layout.values(x) - self._anchor) / layout.unit)[self._drawn]
        value = misfit.mean() if len(misfit) else 0.0
        slope = median(np.abs(layout.qp.P.dot(x) + layout.qp.q) * layout.unit[:n])
        if value > NO_MISFIT * self.value and slope > NO_MISFIT * self.slope:
            change = (slope / value) / (self.slope / self.value)
            self.value, self.slope = value, slope
            if not 1 / MISJUDGED < change < MISJUDGED:
                self._factorize()
                x = self._fit(x)
        unknowns = self._yield_to_gradient(x)
        forces = unknowns.copy()
        forces[:n] *= self._diagonal[:n]
        unknowns[:n] += x
        return unknowns, forces

    def _factorize(self) -> None:
        layout, qp, stiffness = self._layout, self._layout.qp, self.slope / self.value
        linear, heads = len(layout.lower), qp.cones.starts[:-1]
        springs = stiffness / layout.unit**2
        self._diagonal = np.append(springs[: qp.n], -1 / springs[qp.n : linear]) * self._limited
        identity = np.zeros(len(qp.cones.h))
        identity[heads] = 1.0
        eta = springs[linear + heads] ** -0.5
        rho, delta = REGULARIZATION * stiffness, REGULARIZATION / stiffness
        layout.system.prepare(layout.members, self._diagonal, eta, identity, rho, delta)

    def _fit(self, x: Floats) -> Floats:
        """x moved by the springs alone."""
        n, rhs = len(x), self._anchor - self._layout.values(x)
        rhs[:n] *= self._diagonal[:n]
        return x + self._layout.system.solve(rhs, 1.0, 1.0, 0)[:n]

    def _yield_to_gradient(self, x: Floats) -> Floats:
        """The change of the unknowns at which the springs hold the gradient at x."""
        layout, qp = self._layout, self._layout.qp
        gradient, rhs = qp.P.dot(x) + qp.q, np.zeros(len(self._anchor))
        # A cost far above the others would draw its variable through the bound that holds it.
        held = np.isfinite(np.where(gradient > 0, qp.lb, qp.ub))
        most = DISTANT * layout.typical_slope / layout.unit[: qp.n]
        rhs[: qp.n] = -np.where(held & (np.abs(gradient) > most), 0.0, gradient)
        return layout.system.solve(rhs, 1.0, 1.0, 0)


def moved_path(path: Path, old: Frame, layout: Layout) -> Path:
    """The same iterate, in the layout of another frame."""
    lines, factors, change = (
        len(layout.owner),
        old.stacked.factors,
        layout.frame.boosts / old.boosts,
    )
    slacks, duals = path.point.slacks.copy(), path.point.duals.copy()
    for vector, boosts in (slacks, change), (duals, 1 / change):
        vector[lines:] = factors.of(factors.scales(boosts) * factors.of(vector[lines:]), 0.5)
    point = Point(layout, path.point.unknowns.copy(), slacks, duals)
    return Path(point, point.slack_norm or point.x_norm, point.y_norm, path.tau)
