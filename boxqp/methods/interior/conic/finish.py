"""Newton's method on the active set, which turns a near answer into an exact one.

For any c > 0, a slack s and its dual w are complementary exactly if s is the projection of
u = s - c w on the cone. So u says which limits are active, and whether a cone is inactive, at its
vertex or on its side. There u = a p - b n, with p and n on opposite sides of the cone and a, b > 0,
and Newton's equation is ds = -H dw: H is infinite along p, zero along n and c a / b across them.
That is the limit of a scaling W^2, so the interior method's system serves. Its regularization
keeps the steps short where the answer or its multipliers are not unique.
"""

from typing import NamedTuple

import numpy as np

from boxqp.core.candidate import Candidate, Claim
from boxqp.core.cones._product import project, tail_norms
from boxqp.core.monitor import Monitor
from boxqp.linalg.types import Flags, Floats
from boxqp.methods.interior.conic.layout import Layout

STRETCH = 1e7  # stands for infinity in H; its square must leave a digit of the least eigenvalue
REGULARIZATION, SAFE_REGULARIZATION = 1e-9, 1e-7
REFINEMENTS = 3
ACCURACY = 1e-15
VANISHED = 1e-7  # an entry that one step shrinks by this factor is on its way to zero
NOISE = 1e-15
MOST_BALANCE = 100  # times the inverse of the curvature
DECISIVE = 1e100  # a c at which the multiplier alone decides
TREND_POWER = 4  # how many times over a trend is continued


class Sizes(NamedTuple):
    """Those of the slacks and of the multipliers, in units."""

    primal: float
    dual: float


class Finisher:
    """Steps from a point. It keeps the multipliers of (x, Ax, Gx), which are -w on the cones.

    Args:
        compliance: The c of each value for the first step, if more is known than the sizes.

    Attributes:
        distance: The largest residual of the next step's equations, relative to the sizes.
    """

    def __init__(
        self,
        layout: Layout,
        point: Candidate,
        sizes: Sizes,
        compliance: Floats | None = None,
    ) -> None:
        self._layout, self._sizes, self._balance = layout, sizes, sizes.primal / sizes.dual
        if layout.stacked.curvature:  # where the multipliers vanish, their size means nothing
            self._balance = min(self._balance, MOST_BALANCE / layout.stacked.curvature)
        self._usual = self._balance * layout.unit**2
        self._compliance = self._usual if compliance is None else compliance
        assert point.w is not None
        self._x, self._multipliers = point.x, np.concatenate([point.z, point.y, -point.w])
        self._linearize()

    def _linearize(self) -> None:
        """Choose the active set at the present point, and state the equations."""
        layout, qp, x, multipliers = self._layout, self._layout.qp, self._x, self._multipliers
        n, linear, B = qp.n, len(layout.lower), layout.stacked.B
        values = layout.values(x)
        shifted = values + self._compliance * multipliers
        limits = np.clip(shifted[:linear], layout.lower, layout.upper)
        self._sides = np.where(layout.is_equal, 0.0, np.sign(shifted[:linear] - limits))
        active = (self._sides != 0) | layout.is_equal
        u = shifted[linear:] + qp.cones.h
        slacks = project(u, qp.cones.starts)
        self._members = np.concatenate([~active[:n], active[n:], self._choose_cones(u)])

        self._x = np.where(active[:n], limits[:n], x)
        y = multipliers[n:].copy()
        np.divide(u - slacks, self._compliance[linear:], out=y[qp.m :], where=self._on_side)
        self._y = y = y * self._members[n:]
        gradient = qp.P.dot(self._x) + qp.q + B.transposed_dot(y)
        targets = np.concatenate([limits[n:], slacks - qp.cones.h])
        self._rhs = rhs = np.concatenate([-gradient, targets - B.dot(self._x)]) * self._members
        self.distance = max(
            np.abs(rhs[:n] * layout.unit[:n]).max() / self._sizes.dual,
            np.abs(rhs[n:] / layout.unit[n:]).max() / self._sizes.primal,
        )

    def step(self, monitor: Monitor) -> Candidate:
        monitor.deadline.check()
        monitor.tally("finishing_steps")
        layout, qp = self._layout, self._layout.qp
        n, linear, change = qp.n, len(layout.lower), self._solve()
        self._x = x = _without_dust(self._x, change[:n], layout.unit[:n])
        y = _without_dust(self._y, change[n:], 1 / layout.unit[n:])
        gradient = qp.P.dot(x) + qp.q + layout.stacked.B.transposed_dot(y)
        self._multipliers = np.concatenate([np.where(self._members[:n], 0.0, -gradient), y])
        # From here on, any other limit has a slack or a dual of zero, and signs decide.
        cones = np.where(self._on_side, self._compliance[linear:], self._usual[linear:])
        self._compliance = np.concatenate([self._usual[:linear], cones])

        signed = self._multipliers[:linear].copy()
        signed[signed * self._sides < 0] = 0.0
        w = project(0.0 - y[qp.m :], qp.cones.starts)
        self._linearize()
        return layout.candidate(x, np.append(signed, -w), Claim.SOLVED)

    def _choose_cones(self, u: Floats) -> Flags:
        """State each cone's H as the eta and w of a W^2. Returns the rows of the active cones."""
        cones = self._layout.qp.cones
        heads, tails = cones.starts[:-1], tail_norms(u, cones.starts)
        a, b = tails + u[heads], tails - u[heads]
        on_side = (a > 0) & (b > 0)
        compliance = self._compliance[len(self._layout.lower) + heads]
        self._eta = np.sqrt(np.where(on_side, compliance * a / b, 0.0))
        root = np.sqrt(STRETCH)
        self._w = u * np.where(on_side, (root - 1 / root) / 2 / tails, 0.0).repeat(cones.sizes)
        self._w[heads] = np.where(on_side, (root + 1 / root) / 2, 1.0)
        self._on_side = on_side.repeat(cones.sizes)
        return ((b > 0) | (a <= 0)).repeat(cones.sizes)

    def _solve(self) -> Floats:
        system, (primal, dual) = self._layout.system, self._sizes
        diagonal = np.zeros(len(self._layout.lower))
        for level in REGULARIZATION, SAFE_REGULARIZATION:
            rho, delta = level / self._balance, level * self._balance
            system.prepare(self._members, diagonal, self._eta, self._w, rho, delta)
            if not system.factor.replaced:
                break
        accuracy = max(self.distance * self.distance, ACCURACY)
        return system.solve(self._rhs, accuracy * dual, accuracy * primal, REFINEMENTS)


def compliance_from_trend(layout: Layout, earlier: Floats, later: Floats) -> Floats:
    """A c for each value, from the ratios of slacks to duals at two iterates.

    The ratio falls at an active limit and at a cone's vertex, rises where they are inactive, and
    settles on a cone's side. That holds in any units.
    """
    lines = len(layout.owner)
    linear = np.zeros(len(layout.lower))
    linear[layout.owner[later[:lines] < earlier[:lines]]] = DECISIVE
    cones = later[lines:] * (earlier[lines:] / later[lines:]) ** TREND_POWER
    return np.concatenate(
        [linear * layout.unit[: len(linear)] ** 2, cones.repeat(layout.qp.cones.sizes)]
    )


def _without_dust(old: Floats, change: Floats, unit: Floats) -> Floats:
    """old + change, with zeros where that is what it tends to. A later step mends a mistake."""
    new = old + change
    size = np.abs(new)
    noise = NOISE * (size / unit).max(initial=0.0) * unit
    new[size <= np.maximum(VANISHED * np.abs(old), noise * (change != 0))] = 0.0
    return new
