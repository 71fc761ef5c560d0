"""An iterate of the barrier problem, min f - mu * sum(log(slacks)) with c(x) = s, and its steps.

With multipliers y for the rows and z > 0 for the limits on v = (x, s), let S be the sum of
z / slack on each entry of v, and b the gradient of the barrier terms. With ds eliminated, Newton's
step on the primal-dual equations solves

    [H + Sx    J'  ] [dx]     [g + bx + J'y         ]
    [J      -1 / Ss] [dy] = - [c - s + (bs - y) / Ss]

where 1 / Ss is zero for an equation.
"""

from typing import Any, NamedTuple

import numpy as np

from boxqp.core.monitor import Monitor
from boxqp.core.nonlinear.conditions import bend_of
from boxqp.core.nonlinear.matrices import largest, magnitudes
from boxqp.core.nonlinear.program import Point, Program, Trial
from boxqp.core.nonlinear.saddle_system import SaddleSystem
from boxqp.linalg.types import Floats
from boxqp.nonlinear.barrier.filter import Standing
from boxqp.nonlinear.barrier.limits import PUSH, Limits, longest_step, pushed_inside
from boxqp.nonlinear.hessians import choose_hessian
from boxqp.nonlinear.inertia import Convexifier

COLD_MU = 0.1
# Sizes taken from a start vary by accident along a trajectory, and steps in so uneven a metric are
# poor. So the modeler's own units stand wherever they are within this factor of those sizes.
TRUST = 100
REMOTE_SHARE = 0.3  # of the sizes: if more are beyond TRUST squared, those units say nothing
WIDENING = 1e-10  # in units, of an inequality, so that one such as x * y <= 0 has an inside
DAMPING = 1e-5  # times mu, the pull on a variable that the barrier would push away for ever
DRIFT = 1e10  # how far a multiplier may stray from mu / slack
LARGE_MULTIPLIERS = 100  # on average, from which they loosen the error
ACCIDENT = 1e3  # a first estimate of the multipliers beyond this is worse than none


class Direction(NamedTuple):
    v: Floats
    y: Floats


class PrimalDual:
    """Begins at a point strictly within its bounds. `mu` is relative to the objective's `scale`."""

    def __init__(
        self,
        program: Program,
        point: Point,
        y: Floats | None,
        mu: float,
        system: SaddleSystem,
        monitor: Monitor,
        scale: float | None = None,
    ) -> None:
        self.program, self.mu = program, mu
        self._system, self._monitor, self._n = system, monitor, len(point.x)
        self._hessian = choose_hessian(program, point)
        self.convexifier = Convexifier(system, monitor)
        sizes = np.r_[point.units, point.row_reach]
        is_remote = np.abs(np.log(sizes)) > 2 * np.log(TRUST)
        self.units = sizes if is_remote.mean() > REMOTE_SHARE else _near_one(sizes)
        self.row_units = self.units[self._n :]
        self.scale = scale or float(_near_one(self._first_scale(point)))
        self.limits = Limits(program, WIDENING * self.row_units)
        limits, n = self.limits, self._n
        self._included = np.r_[limits.movable[:n], ~limits.unlimited[n:]]
        self._slack_units = self.units[limits.places]
        self._damping = DAMPING * limits.one_sided / self._slack_units
        self.move_to(point, np.zeros(len(point.c)) if y is None else y)
        if y is None and len(point.c):
            self._estimate_multipliers()

    def move_to(self, point: Point, y: Floats) -> None:
        """Go on from another point, with multipliers for the limits that suit it."""
        self.point, self.y, self.v = point, y, self.completed(point)
        self.slacks = self.limits.slacks(self.v)
        is_cold = self.mu == COLD_MU
        self.z = self.scale / self._slack_units if is_cold else self.mu * self.scale / self.slacks
        self.H = self._hessian.at(point, y)

    def completed(self, point: Point) -> Floats:
        """v, with s as near to the rows' values as their limits allow."""
        margins = min(PUSH, self.mu) * self.row_units
        return np.r_[point.x, pushed_inside(point.c, self.program.l, self.program.u, margins)]

    def residuals(self, trial: Trial, v: Floats) -> Floats:
        return np.where(self._included[self._n :], trial.c - v[self._n :], 0.0)

    def forces(self) -> Floats:
        """With which the barrier pushes away from each limit."""
        return self.mu * self.scale * (1 / self.slacks - self._damping)

    def gradient(self, forces: Floats) -> Floats:
        """Of the Lagrangian in v, where the limits push with these forces."""
        limits = self.limits
        gradient = np.concatenate([self.point.lagrangian_gradient(self.y), -self.y])
        return (gradient - limits.summed(limits.signs * forces)) * limits.movable

    def error(self) -> float:
        """How far the primal-dual equations are from being met."""
        size = float(np.abs(self.y) @ self.row_units + self.z @ self._slack_units)
        scale = max(self.scale, size / (LARGE_MULTIPLIERS * max(1, len(self.y) + len(self.z))))
        excess = np.abs(self.residuals(self.point, self.v)) - self.point.row_rounding
        return max(
            largest(self.gradient(self.z) * self.units) / scale,
            largest(np.maximum(excess, 0.0) / self.row_units),
            largest(self.slacks * self.z - self.mu * self.scale) / scale,
        )

    def standing(self, trial: Trial, v: Floats) -> Standing:
        slacks = self.limits.slacks(v)
        barrier = self._damping @ slacks - np.log(slacks / self._slack_units).sum()
        violation = np.abs(self.residuals(trial, v) / self.row_units).sum()
        return Standing(float(violation), float(trial.f / self.scale + self.mu * barrier))

    def factorize(self) -> bool:
        units = self.units[: self._n]
        self._system.load(self.H, self.point.J)
        diagonal = self._diagonal(self.limits.summed(self.z / self.slacks))
        metric = np.concatenate([self.scale / units**2, np.zeros(len(self.y))])
        dominant = largest(magnitudes(self.H).dot(units) * units) / self.scale
        return self.convexifier.factorize(diagonal, metric, self._included, ample=dominant)

    def solve(self, gradient: Floats, residuals: Floats) -> Direction:
        n, softness = self._n, self._softness
        rhs = np.concatenate([gradient[:n], residuals + softness * gradient[n:]])
        solution = self._system.solve(-rhs)
        dy = solution[n:]
        return Direction(np.concatenate([solution[:n], softness * (dy - gradient[n:])]), dy)

    def longest(self, direction: Direction) -> float:
        return longest_step(self.slacks, self.limits.rates(direction.v), self._share())

    def take(self, direction: Direction, step: float, reached: Point) -> None:
        """Move by this share of the direction, or else move only the multipliers."""
        mu, z = self.mu * self.scale, self.z
        dz = (mu - z * self.limits.rates(direction.v)) / self.slacks - z
        z = z + longest_step(z, dz, self._share()) * dz
        self.v, self.y = self.v + step * direction.v, self.y + (step or 1.0) * direction.y
        self.slacks = self.limits.slacks(self.v)
        self.z = np.clip(z, mu / (DRIFT * self.slacks), DRIFT * mu / self.slacks)
        self._hessian.learn(self.point, reached, self.y)
        self.point, self.H = reached, self._hessian.at(reached, self.y)

    def _share(self) -> float:
        """Of its distance from zero, that a slack or a multiplier may use in one step."""
        return max(0.99, 1 - self.mu)

    def _first_scale(self, point: Point) -> float:
        if point.g.any():
            return point.objective_reach
        H = self._hessian.at(point, np.zeros(len(point.c)))
        return largest(bend_of(H, point) * point.units) or point.objective_reach

    def _diagonal(self, weights: Floats) -> Floats:
        n, limited = self._n, self.limits.movable & ~self.limits.unlimited
        self._softness = np.divide(1, weights[n:], np.zeros(len(self.y)), where=limited[n:])
        return np.concatenate([weights[:n], self._softness])

    def _estimate_multipliers(self) -> None:
        """Take those of least squares."""
        self._system.load(self.H.with_values(np.zeros_like(self.H.data)), self.point.J)
        self._monitor.factorizations += 1
        diagonal = self._diagonal(self.scale / self.units**2)
        self._system.factorize(diagonal, self._included, self._monitor.deadline)
        y = self.solve(self.gradient(self.z), np.zeros(len(self.y))).y
        if largest(y * self.row_units) <= ACCIDENT * self.scale:
            self.y, self.H = y, self._hessian.at(self.point, y)


def _near_one(sizes: Any) -> Any:
    return np.clip(1.0, sizes / TRUST, sizes * TRUST)
