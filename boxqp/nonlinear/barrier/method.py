"""Follow the minima of the barrier problem as mu falls, after Wächter and Biegler (2006)."""

import numpy as np

from boxqp.core.monitor import Monitor
from boxqp.core.nonlinear.conditions import bend_of, infeasibility, measure
from boxqp.core.nonlinear.matrices import is_finite, largest
from boxqp.core.nonlinear.program import Point
from boxqp.linalg.types import Floats, Sides
from boxqp.nonlinear.barrier.filter import Filter, Standing
from boxqp.nonlinear.barrier.primal_dual import COLD_MU, Direction, PrimalDual
from boxqp.nonlinear.stage import Outcome
from boxqp.verify.nonlinear import has_diverged

NEAR_MU = 1e-5  # from which the active set is guessed
LEAST_MU = 1e-5  # times tol
CENTRED = 10  # times mu: an error at which mu falls
FALLS = 0.2, 0.01  # the slowest and the fastest; between them mu goes to the power 1.5
# Short steps in a row show that mu fell too soon, and the iterates jam against the limits.
SHORT, SHORT_STEPS, RAISE, RAISES = 0.3, 3, 10, 5
# Shorter ones at an infeasible point show that the linearized rows can hardly be met. Multipliers
# beyond STRAINED say the same, and then the second length is short enough.
CRAMPED, CRAMPED_STEPS, STRAINED = (0.01, 0.1), 2, 1e5
IDLE, IDLE_STEPS = 1e-12, 5  # in units, a step that changes nothing; and the most in a row
SQUEEZED = 1e-60  # in units: a slack that shows the limits to have no inside
CORRECTIONS = 4


class Barrier:
    """A stage that is NEAR each time it has centred at a small mu."""

    def __init__(self, iterate: PrimalDual, tol: float, monitor: Monitor) -> None:
        self.iterate, self._tol, self._monitor = iterate, tol, monitor
        self._filter = Filter(self._standing().violation)
        self._idle = self._short = self._cramped = self._raises = 0
        self._centred = False
        self._ratios = self._earlier_ratios = iterate.slacks / iterate.z

    @property
    def point(self) -> Point:
        return self.iterate.point

    @property
    def y(self) -> Floats:
        return self.iterate.y

    def advance(self) -> Outcome:
        iterate = self.iterate
        if outcome := self._adjust_mu():
            return outcome
        if iterate.mu <= self._tol and self._meets_tolerance():
            return Outcome.SOLVED
        if self._cramped >= CRAMPED_STEPS and infeasibility(self.point) > self._tol:
            return Outcome.STUCK
        if (iterate.slacks < SQUEEZED * iterate.units[iterate.limits.places]).any():
            return Outcome.STUCK
        if not iterate.factorize() or (step := self._step()) is None:
            return Outcome.STUCK
        self._short = self._short + 1 if step < SHORT else 0
        strained = largest(self.y * iterate.row_units) > STRAINED * iterate.scale
        self._cramped = self._cramped + 1 if step < CRAMPED[strained] else 0
        self._monitor.tally("barrier_steps")
        return Outcome.DIVERGED if has_diverged(iterate.program, self.point) else Outcome.MOVED

    def sides(self) -> Sides:
        """The limits whose slacks fell faster than their multipliers, as mu last fell."""
        iterate, limits = self.iterate, self.iterate.limits
        fall = self._ratios / self._earlier_ratios
        closeness = self._ratios * iterate.scale / iterate.units[limits.places] ** 2
        active = np.where(np.abs(np.log(fall)) > 1, fall < 1, closeness < 1)
        return np.sign(limits.summed(-limits.signs * active * iterate.z)).astype(np.int8)

    def block(self) -> float:
        """Bar the present point from now on, and give its violation."""
        self._filter.add(standing := self._standing())
        return standing.violation

    def resume_at(self, point: Point, violation: float) -> bool:
        """Move to the point, if it has no more than this violation and passes the filter."""
        standing = self.iterate.standing(point, self.iterate.completed(point))
        if not (standing.violation <= violation and self._filter.admits(standing)):
            return False
        self.iterate.move_to(point, np.zeros(len(point.c)))
        self._cramped = 0
        return True

    def _standing(self) -> Standing:
        return self.iterate.standing(self.point, self.iterate.v)

    def _meets_tolerance(self) -> bool:
        program, bend = self.iterate.program, bend_of(self.iterate.H, self.point)
        return measure(program, self.point, self.y, bend, self._tol, True).worst <= self._tol

    def _adjust_mu(self) -> Outcome | None:
        iterate, least = self.iterate, LEAST_MU * self._tol
        while self._idle or iterate.error() <= CENTRED * iterate.mu:
            mu = iterate.mu
            if not self._centred:
                self._earlier_ratios, self._ratios = self._ratios, iterate.slacks / iterate.z
                self._centred = True
                if mu <= NEAR_MU:
                    return Outcome.NEAR
            if mu <= least or self._idle > IDLE_STEPS:
                return Outcome.SOLVED
            self._set_mu(max(min(FALLS[0] * mu, mu**1.5), FALLS[1] * mu, least))
            if self._idle:
                break
        if self._short >= SHORT_STEPS and self._raises < RAISES and RAISE * iterate.mu < COLD_MU:
            self._short, self._raises = 0, self._raises + 1
            self._set_mu(RAISE * iterate.mu)
        return None

    def _set_mu(self, mu: float) -> None:
        self.iterate.mu, self._centred = mu, False
        self._filter.clear()

    def _step(self) -> float | None:
        """Backtrack along Newton's direction, and give the share of it that was taken."""
        iterate, point = self.iterate, self.point
        forces = iterate.forces()
        gradient = iterate.gradient(forces)
        direction = iterate.solve(gradient, iterate.residuals(point, iterate.v))
        if not (is_finite(direction.v) and is_finite(direction.y)):
            return None
        length = largest(direction.v / np.maximum(iterate.units, np.abs(iterate.v)))
        if length <= IDLE and infeasibility(point) <= self._tol:
            self._idle += 1
            iterate.take(direction, 0.0, point)
            return 1.0
        self._idle, now = 0, self._standing()
        rate = point.g @ direction.v[: len(point.x)] - forces @ iterate.limits.rates(direction.v)
        slope = float(rate) / iterate.scale
        step = first = iterate.longest(direction)
        while step >= min(first, self._filter.shortest_step(now, slope)):
            if self._try(direction, step, now, slope, gradient if step == first else None):
                return step
            step /= 2
        return None

    def _try(
        self,
        direction: Direction,
        step: float,
        now: Standing,
        slope: float,
        gradient: Floats | None,
    ) -> bool:
        """Take the step or, given the `gradient`, a correction of it for the rows' curvature."""
        iterate, program, n = self.iterate, self.iterate.program, len(self.point.x)
        # A shift that is barely enough gives a step of any length, which must not cost feasibility.
        most = max(1.0, 2 * now.violation) if iterate.convexifier.shift else np.inf
        length, sought, last = step, iterate.residuals(self.point, iterate.v), now.violation
        for correction in range(1 + CORRECTIONS):
            v = iterate.v + length * direction.v
            if not (iterate.limits.slacks(v) > 0).all() or not (trial := program.evaluate(v[:n])):
                return False
            standing = iterate.standing(trial, v)
            if standing.violation <= most and self._filter.accepts(now, standing, slope, step):
                if reached := program.differentiate(trial):
                    iterate.take(direction, length, reached)
                return reached is not None
            # The first correction needs a rise in the violation, and further ones a fall.
            rose = standing.violation > 0.99 * last
            if gradient is None or rose == bool(correction) or not standing.violation:
                return False
            sought, last = length * sought + iterate.residuals(trial, v), standing.violation
            direction = iterate.solve(gradient, sought)
            length = iterate.longest(direction)
        return False
