"""Newton's method on the active set, which turns a near answer into an exact one.

For any c > 0, a slack s and its dual w are complementary exactly if s is the projection of
u = s - c w on the cone. So u says which limits are active, and whether a cone is inactive, at its
vertex or on its side. There u = a p - b n, with p and n on opposite sides of the cone and a, b > 0,
and Newton's equation is ds = -H dw: H is infinite along p, zero along n and c a / b across them.
That is the limit of a scaling W^2, so the interior method's system serves. Its regularization
keeps the steps short where the answer or its multipliers are not unique.
"""

from collections.abc import Iterator

import numpy as np

from boxqp.core.candidate import Candidate, Claim
from boxqp.core.cones._product import project, tail_norms
from boxqp.linalg.types import Flags, Floats
from boxqp.methods.interior.conic.layout import Layout

STRETCH = 1e7  # stands for infinity in H; its square must leave a digit of the least eigenvalue
REGULARIZATION, SAFE_REGULARIZATION = 1e-9, 1e-7
REFINEMENTS = 3
ACCURACY = 1e-15
VANISHED = 1e-7  # an entry that one step shrinks by this factor is on its way to zero
NOISE = 1e-15


class Finisher:
    """Steps from x and the multipliers of (x, Ax, Gx), which are -w on the cones.

    Attributes:
        distance: How far the last step began from meeting the conditions, relative to the sizes.
    """

    def __init__(self, layout: Layout, primal_size: float, dual_size: float) -> None:
        self._layout, self._sizes = layout, (primal_size, dual_size)
        self._balance = primal_size / dual_size
        self._compliance = self._balance * layout.unit**2
        self.distance = np.inf

    def steps(self, x: Floats, multipliers: Floats) -> Iterator[Candidate]:
        """The caller judges each point, and ends the iteration."""
        while True:
            x, multipliers = self._step(x, multipliers)
            yield self._candidate(x, multipliers)

    def _step(self, x: Floats, multipliers: Floats) -> tuple[Floats, Floats]:
        layout, qp = self._layout, self._layout.qp
        n, linear, B = qp.n, len(layout.lower), layout.stacked.B
        values = layout.values(x)
        shifted = values[:linear] + self._compliance[:linear] * multipliers[:linear]
        limits = np.clip(shifted, layout.lower, layout.upper)
        self._sides = np.where(layout.is_equal, 0.0, np.sign(shifted - limits))
        active = (self._sides != 0) | layout.is_equal
        u = values[linear:] + qp.cones.h + self._compliance[linear:] * multipliers[linear:]
        slacks = project(u, qp.cones.starts)
        held, eta, w = self._curvature(u)
        members = np.concatenate([~active[:n], active[n:], held])

        start = np.where(active[:n], limits[:n], x)
        y = np.concatenate([multipliers[n:linear], (u - slacks) / self._compliance[linear:]])
        at_vertex = (eta == 0).repeat(qp.cones.sizes)
        y[qp.m :][at_vertex] = multipliers[linear:][at_vertex]
        y *= members[n:]
        gradient = qp.P.dot(start) + qp.q + B.transposed_dot(y)
        targets = np.concatenate([limits[n:], slacks - qp.cones.h])
        rhs = np.concatenate([-gradient, targets - B.dot(start)]) * members
        change = self._solve(members, eta, w, rhs)

        unit = layout.unit
        x = _without_dust(start, change[:n], unit[:n])
        y = _without_dust(y, change[n:], 1 / unit[n:])
        z = np.where(active[:n], -(qp.P.dot(x) + qp.q + B.transposed_dot(y)), 0.0)
        return x, np.concatenate([z, y])

    def _curvature(self, u: Floats) -> tuple[Flags, Floats, Floats]:
        """The rows of the cones that are active, and each cone's H as the eta and w of a W^2."""
        cones = self._layout.qp.cones
        heads, tails = cones.starts[:-1], tail_norms(u, cones.starts)
        a, b = tails + u[heads], tails - u[heads]
        on_side = (a > 0) & (b > 0)
        compliance = self._compliance[len(self._layout.lower) + heads]
        eta = np.sqrt(np.where(on_side, compliance * a / b, 0.0))
        root = np.sqrt(STRETCH)
        w = u * np.where(on_side, (root - 1 / root) / 2 / tails, 0.0).repeat(cones.sizes)
        w[heads] = np.where(on_side, (root + 1 / root) / 2, 1.0)
        return ((b > 0) | (a <= 0)).repeat(cones.sizes), eta, w

    def _solve(self, members: Flags, eta: Floats, w: Floats, rhs: Floats) -> Floats:
        layout, system, (primal, dual) = self._layout, self._layout.system, self._sizes
        n, diagonal = layout.qp.n, np.zeros(len(layout.lower))
        self.distance = max(
            np.abs(rhs[:n] * layout.unit[:n]).max() / dual,
            np.abs(rhs[n:] / layout.unit[n:]).max() / primal,
        )
        for level in REGULARIZATION, SAFE_REGULARIZATION:
            system.prepare(members, diagonal, eta, w, level / self._balance, level * self._balance)
            if not system.factor.replaced:
                break
        accuracy = max(self.distance**2, ACCURACY)
        return system.solve(rhs, accuracy * dual, accuracy * primal, REFINEMENTS)

    def _candidate(self, x: Floats, multipliers: Floats) -> Candidate:
        qp, linear = self._layout.qp, len(self._layout.lower)
        signed = np.where(multipliers[:linear] * self._sides < 0, 0.0, multipliers[:linear])
        w = project(0.0 - multipliers[linear:], qp.cones.starts)
        return Candidate(
            np.clip(x, qp.lb, qp.ub), signed[qp.n :], signed[: qp.n], Claim.SOLVED, w=w
        )


def _without_dust(old: Floats, change: Floats, unit: Floats) -> Floats:
    """old + change, with zeros where that is what it tends to. A later step mends a mistake."""
    new = old + change
    size = np.abs(new)
    noise = NOISE * (size / unit).max(initial=0.0) * unit
    new[size <= np.maximum(VANISHED * np.abs(old), noise * (change != 0))] = 0.0
    return new
