"""Follow the minima of f - mu * sum(log(slacks)) subject to c(x) = s, as mu falls.

With multipliers y for the rows and z > 0 for the limits on v = (x, s), let S be the sum of
z / slack on each entry of v, and b the gradient of the barrier terms. With ds eliminated, Newton's
step on the primal-dual equations solves

    [H + Sx    J'  ] [dx]     [g + bx + J'y         ]
    [J      -1 / Ss] [dy] = - [c - s + (bs - y) / Ss]

where 1 / Ss is zero for an equation. The line search and the rule for mu are those of Wächter and
Biegler (2006), with every quantity in the program's own units.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from boxqp.core.monitor import Monitor
from boxqp.core.nonlinear.conditions import bend_of, infeasibility
from boxqp.core.nonlinear.matrices import is_finite, largest
from boxqp.core.nonlinear.program import ROUNDING, Point, Program, Trial
from boxqp.core.nonlinear.saddle_system import SaddleSystem
from boxqp.linalg.types import Floats, Sides
from boxqp.nonlinear.barrier.filter import Filter, Standing
from boxqp.nonlinear.barrier.limits import PUSH, Limits, longest_step, pushed_inside
from boxqp.nonlinear.hessians import choose_hessian
from boxqp.nonlinear.inertia import Convexifier
from boxqp.nonlinear.stage import Outcome
from boxqp.verify.nonlinear import has_diverged

COLD_MU, NEAR_MU = 0.1, 1e-5  # to begin with; and from which the active set is guessed
LEAST_MU = 1e-5  # times tol
CENTRED = 10  # times mu: an error at which mu falls
DAMPING = 1e-5  # times mu, the pull on a variable that the barrier would push away for ever
DRIFT = 1e10  # how far a multiplier may stray from mu / slack
CORRECTIONS = 4
IDLE_STEPS = 5  # in a row, too short to change anything


class Direction(NamedTuple):
    v: Floats
    y: Floats


class Barrier:
    """Starts from a point strictly within its bounds. `mu` is relative to `scale`."""

    def __init__(
        self,
        program: Program,
        point: Point,
        system: SaddleSystem,
        tol: float,
        monitor: Monitor,
        mu: float = COLD_MU,
        scale: float | None = None,
        y: Floats | None = None,
    ) -> None:
        self._program, self._system, self._tol, self._monitor = program, system, tol, monitor
        self._limits, self._n = Limits(program), len(point.x)
        self._hessian = choose_hessian(program, point)
        self._convexifier = Convexifier(system, monitor)
        self.mu, self.row_units = mu, point.row_reach
        self.scale = scale or self._first_scale(point)
        self._included = np.r_[self._limits.movable[: self._n], ~self._limits.unlimited[self._n :]]
        self.move_to(point, y)
        self._filter = Filter(self._standing(point, self._v).violation)
        self._idle, self._announced = 0, False
        self._centre = self._earlier_centre = self._slacks / self._z

    def move_to(self, point: Point, y: Floats | None = None) -> None:
        """Go on from another point, with multipliers that suit it."""
        program, limits = self._program, self._limits
        s = pushed_inside(point.c, program.l, program.u, min(PUSH, self.mu) * self.row_units)
        self.point, self._v = point, np.r_[point.x, s]
        self._slacks = limits.slacks(self._v)
        self._z = self.mu * self.scale / self._slacks
        if self.mu == COLD_MU:
            self._z = self.scale / self._units()[limits.places]
        self.y = np.zeros(len(s)) if y is None else y
        if y is None and len(s):
            self._estimate_multipliers()

    def advance(self) -> Outcome:
        while self._error() <= CENTRED * self.mu or self._idle:
            if not self._announced:
                self._earlier_centre, self._centre = self._centre, self._slacks / self._z
                self._announced = True
                if self.mu <= NEAR_MU:
                    return Outcome.NEAR
            if self.mu <= LEAST_MU * self._tol or self._idle > IDLE_STEPS:
                return Outcome.SOLVED
            self.mu = max(min(self.mu / 5, self.mu**1.5), LEAST_MU * self._tol)
            self._announced = False
            self._filter.clear()
            if self._idle:
                break
        if not (self._factorize() and self._search()):
            return Outcome.STUCK
        self._monitor.tally("barrier_steps")
        return Outcome.DIVERGED if has_diverged(self._program, self.point) else Outcome.MOVED

    def sides(self) -> Sides:
        """The limits whose slacks fell faster than their multipliers, as mu last fell."""
        limits = self._limits
        fall = self._centre / self._earlier_centre
        closeness = self._centre * self.scale / self._units()[limits.places] ** 2
        active = np.where(np.abs(np.log(fall)) > 1, fall < 1, closeness < 1)
        return np.sign(limits.summed(-limits.signs * active * self._z)).astype(np.int8)

    def block(self) -> float:
        """Bar the present point from now on, and give its violation."""
        self._filter.add(standing := self._standing(self.point, self._v))
        return standing.violation

    def admits(self, point: Point, violation: float) -> bool:
        """Whether the point has no more than this violation, and passes the filter."""
        program = self._program
        s = pushed_inside(point.c, program.l, program.u, min(PUSH, self.mu) * self.row_units)
        standing = self._standing(point, np.r_[point.x, s])
        return standing.violation <= violation and self._filter.admits(standing)

    def _first_scale(self, point: Point) -> float:
        if slope := largest(point.g * point.units):
            return slope
        H = self._hessian.at(point, np.zeros(len(point.c)))
        return largest(bend_of(H, point) * point.units) or abs(point.f) or 1.0

    def _units(self) -> Floats:
        return np.concatenate([self.point.units, self.row_units])

    def _residuals(self, trial: Trial, v: Floats) -> Floats:
        return np.where(self._included[self._n :], trial.c - v[self._n :], 0.0)

    def _gradient(self, forces: Floats) -> Floats:
        """Of the Lagrangian in v, where the limits push with these forces."""
        limits = self._limits
        gradient = np.concatenate([self.point.lagrangian_gradient(self.y), -self.y])
        return (gradient - limits.summed(limits.signs * forces)) * limits.movable

    def _error(self) -> float:
        units, point = self._units(), self.point
        size = float(np.abs(self.y) @ self.row_units + self._z @ units[self._limits.places])
        scale = max(self.scale, size / (100 * max(1, len(self.y) + len(self._z))))
        excess = np.maximum(np.abs(self._residuals(point, self._v)) - point.row_rounding, 0.0)
        return max(
            largest(self._gradient(self._z) * units) / scale,
            largest(excess / self.row_units),
            largest(self._slacks * self._z - self.mu * self.scale) / scale,
        )

    def _standing(self, trial: Trial, v: Floats) -> Standing:
        slacks = self._limits.slacks(v)
        if not (slacks > 0).all():
            return Standing(np.inf, np.inf)
        barrier = self._damping @ slacks - np.log(slacks / self._first_units).sum()
        violation = np.abs(self._residuals(trial, v) / self.row_units).sum()
        return Standing(float(violation), float(trial.f / self.scale + self.mu * barrier))

    @cached_property
    def _first_units(self) -> Floats:
        return self._units()[self._limits.places]

    @cached_property
    def _damping(self) -> Floats:
        return DAMPING * self._limits.one_sided / self._first_units

    def _estimate_multipliers(self) -> None:
        """Take those of least squares, unless they are so large as to be an accident."""
        H = self._hessian.at(self.point, self.y)
        self._system.load(H.with_values(np.zeros_like(H.data)), self.point.J)
        self._prepare(self.scale / self._units() ** 2)
        self._monitor.factorizations += 1
        self._system.factorize(self._diagonal, self._included, self._monitor.deadline)
        y = self._solve(self._gradient(self._z), np.zeros(len(self.y))).y
        if largest(y * self.row_units) <= 1e3 * self.scale:
            self.y = y

    def _prepare(self, weights: Floats) -> None:
        n, limited = self._n, self._limits.movable & ~self._limits.unlimited
        self._softness = np.divide(1, weights[n:], np.zeros(len(self.y)), where=limited[n:])
        self._diagonal = np.concatenate([weights[:n], self._softness])

    def _factorize(self) -> bool:
        point = self.point
        self._system.load(self._hessian.at(point, self.y), point.J)
        self._prepare(self._limits.summed(self._z / self._slacks))
        metric = np.concatenate([self.scale / point.units**2, np.zeros(len(self.y))])
        return self._convexifier.factorize(self._diagonal, metric, self._included)

    def _solve(self, gradient: Floats, residuals: Floats) -> Direction:
        n, softness = self._n, self._softness
        rhs = np.concatenate([gradient[:n], residuals + softness * gradient[n:]])
        solution = self._system.solve(-rhs)
        dy = solution[n:]
        return Direction(np.concatenate([solution[:n], softness * (dy - gradient[n:])]), dy)

    def _search(self) -> bool:
        """Backtrack along the direction, with corrections for the rows' curvature at first."""
        point, limits, n = self.point, self._limits, self._n
        forces = self.mu * self.scale * (1 / self._slacks - self._damping)
        gradient, residuals = self._gradient(forces), self._residuals(point, self._v)
        direction = self._solve(gradient, residuals)
        if not (is_finite(direction.v) and is_finite(direction.y)):
            return False
        now, step = self._standing(point, self._v), self._longest(direction)
        slope = float(point.g @ direction.v[:n] - forces @ limits.rates(direction.v)) / self.scale
        if largest(direction.v / self._units()) <= ROUNDING and infeasibility(point) <= self._tol:
            self._idle += 1
            return self._take(direction, 0.0, point, dual_step=1.0)
        self._idle, first = 0, step
        while step >= min(first, self._filter.shortest_step(now, slope)):
            taken, length, sought, last = direction, step, residuals, now.violation
            for correction in range(1 + CORRECTIONS * (step == first)):
                v = self._v + length * taken.v
                inside = (limits.slacks(v) > 0).all()
                if (trial := self._program.evaluate(v[:n]) if inside else None) is None:
                    break
                standing = self._standing(trial, v)
                if self._filter.accepts(now, standing, slope, step):
                    if self._take(taken, length, self._program.differentiate(trial), length):
                        return True
                    break
                # The first correction needs a rise in the violation, and further ones a fall.
                rose = standing.violation > 0.99 * last
                if step != first or rose == bool(correction) or not standing.violation:
                    break
                sought, last = length * sought + self._residuals(trial, v), standing.violation
                taken = self._solve(gradient, sought)
                length = self._longest(taken)
            step /= 2
        return False

    def _longest(self, direction: Direction) -> float:
        return longest_step(self._slacks, self._limits.rates(direction.v), max(0.99, 1 - self.mu))

    def _take(
        self, direction: Direction, step: float, reached: Point | None, dual_step: float
    ) -> bool:
        if reached is None:
            return False
        mu, z = self.mu * self.scale, self._z
        dz = (mu - z * self._limits.rates(direction.v)) / self._slacks - z
        z = z + longest_step(z, dz, max(0.99, 1 - self.mu)) * dz
        self._v, self.y = self._v + step * direction.v, self.y + dual_step * direction.y
        self._slacks = self._limits.slacks(self._v)
        self._z = np.clip(z, mu / (DRIFT * self._slacks), DRIFT * mu / self._slacks)
        self._hessian.learn(self.point, reached, self.y)
        self.point = reached
        return True
