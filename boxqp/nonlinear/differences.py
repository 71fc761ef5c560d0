"""Finite differences that never leave the bounds, with steps that suit the function's digits.

A difference that vanishes may mean that the function is level, or that it has too few digits to
show the change. A long step tells which. Bisection then finds the least change that the function
can show, which is its noise, and the steps grow until they stand clear of that.
"""

from collections.abc import Callable, Iterator

import numpy as np

from boxqp.core.nonlinear.program import EPSILON, ROUNDING
from boxqp.linalg.types import Flags, Floats

ROUGH_STEP, PRECISE_STEP, LONGEST_STEP = EPSILON ** (1 / 2), EPSILON ** (1 / 3), 0.1  # in units
RATIO, SHORTENINGS = 4, 10  # between successive steps, and the most of them
GROWTH = 1.2  # of the error, that shows rounding; next to x log x's bound it first stays level
ENOUGH = 1e-9  # a relative error that needs no shorter step
CLEAR = 1e3  # times the noise: a change that needs no longer step
COARSE = 1e-6  # a value with no finer digits may hide a slope even from a long step
BISECTIONS = 60
GRADUAL = 1e-12  # of a long step's change: a first jump so small is no sign of noise


class Differences:
    """Of one vector function. The user's own steps, absolute or relative, are the shortest taken.

    Attributes:
        noise: For each of the function's values, the least change that it was found to show.
    """

    def __init__(
        self,
        function: Callable[[Floats], Floats],
        size: int,
        box: tuple[Floats, Floats],
        absolute_step: Floats | float = 0.0,
        relative_step: Floats | float = 0.0,
    ) -> None:
        self._function, (self._lb, self._ub) = function, box
        self._absolute_step, self._relative_step = absolute_step, relative_step
        self.noise = np.zeros(size)
        self._absent = np.zeros(len(self._lb), dtype=bool)

    def jacobian(
        self, x: Floats, value: Floats, units: Floats, precise: bool
    ) -> tuple[Floats, Floats]:
        """The Jacobian, zero for a fixed variable; and its errors, if it is `precise`."""
        self._x, self._value = x, value
        least = np.maximum(self._absolute_step, self._relative_step * units)
        least = np.maximum(least, 4 * EPSILON * np.abs(x))
        slopes, errors = np.zeros((2, len(value), len(x)))
        for j in np.flatnonzero(self._lb < self._ub).tolist():
            if not (precise or self.noise.any()):
                slopes[:, j], change = self._estimate(
                    j, max(ROUGH_STEP * units[j], least[j]), False
                )
                if self._absent[j] or (change > CLEAR * self._rounding()).any():
                    continue
            slopes[:, j], errors[:, j] = self._careful(j, units[j], least[j])
            self._absent[j] = not slopes[:, j].any()
        return slopes, errors

    def _rounding(self) -> Floats:
        return np.maximum(EPSILON * np.abs(self._value), self.noise)

    def _careful(self, j: int, unit: float, least: float) -> tuple[Floats, Floats]:
        """Differences of second order, each at the step that suits its value, and their errors."""
        # A tiny start makes for a tiny unit, which must not hide a slope.
        step, longest = max(PRECISE_STEP * unit, least), LONGEST_STEP * max(unit, 1.0)
        slope, change = self._estimate(j, step, True)
        level = self._find_level(j, longest, change == 0)

        def is_faint() -> Flags:
            # Rounding and truncation balance where this product equals the noise.
            return (change * min(step / unit, 1 / CLEAR) * RATIO**3 < self._rounding()) & ~level

        faint = is_faint()
        slope, error = self._extrapolated(j, step, least, slope, ~(faint | level))
        while faint.any() and step < longest:
            step, shorter = min(RATIO * step, longest), slope
            longer, change = self._estimate(j, step, True)
            faint &= np.isfinite(longer)
            slope = np.where(faint, longer, shorter)
            error = np.where(faint, 4 * self._rounding() / self._room(j, step), error)
            faint &= is_faint()
        hidden = self._rounding() / self._room(j, longest)
        return slope, np.where(level, hidden * (self._rounding() > COARSE), error)

    def _find_level(self, j: int, longest: float, vanished: Flags) -> Flags:
        """Which of the values that a short step leaves unchanged are level. The rest have noise."""
        level, x = vanished.copy(), self._x[j]
        if not vanished.any():
            return level
        for far in min(x + longest, self._ub[j]), max(x - longest, self._lb[j]):
            change = self._change(j, far)
            for i in np.flatnonzero(level & (change > 0)).tolist():
                jump, share = (self.noise[i], 0.0) if self.noise[i] else self._first_jump(j, i, far)
                # At the edge of a plateau or a minimum, the change sets in late and gradually.
                if jump > change[i] * min(GRADUAL, share / CLEAR):
                    level[i] = False
                    self.noise[i] = jump if jump > ROUNDING * abs(self._value[i]) else 0.0
        return level

    def _first_jump(self, j: int, i: int, far: float) -> tuple[float, float]:
        """By how much value i first changes on the way to `far`, and after what share of it."""
        near, jump, way = self._x[j], self._change(j, far)[i], far - self._x[j]
        for _ in range(BISECTIONS):
            if (middle := near + (far - near) / 2) in (near, far):
                break
            if change := self._change(j, middle)[i]:
                far, jump = middle, change
            else:
                near = middle
        return float(jump), float((far - self._x[j]) / way)

    def _extrapolated(
        self, j: int, step: float, least: float, slope: Floats, unsettled: Flags
    ) -> tuple[Floats, Floats]:
        """Shorten the step for as long as Richardson's extrapolations draw together (Ridders 1982).

        The usual step is far too long for a small variable, such as a rate or a trace amount.
        """
        best = candidate = slope
        last, unsettled = np.full(len(slope), np.inf), unsettled & np.isfinite(slope)
        error = 4 * self._rounding() / self._room(j, step)
        for _ in range(SHORTENINGS):
            step /= RATIO
            if step < least or not unsettled.any():
                break
            longer, (slope, size) = slope, self._estimate(j, step, True)
            with np.errstate(all="ignore"):
                extrapolation = slope + (slope - longer) / (RATIO**2 - 1)
                change = np.abs(extrapolation - candidate)
                # A difference that has vanished would agree with all shorter ones.
                unsettled &= (change < GROWTH * last) & (size != 0)
                bound = np.maximum(change, self._rounding() / (RATIO * step))
                best, error = np.where(unsettled, [candidate, bound], [best, error])
                unsettled &= change > 16 * self._rounding() / step + ENOUGH * np.abs(slope)
            candidate, last = extrapolation, change
        return best, error

    def _room(self, j: int, step: float) -> float:
        return float(min(step, (self._ub[j] - self._lb[j]) / 2))

    def _sample(self, j: int, coordinate: float) -> Floats:
        moved = self._x.copy()
        moved[j] = coordinate
        return self._function(moved)

    def _change(self, j: int, coordinate: float) -> Floats:
        return np.nan_to_num(np.abs(self._sample(j, coordinate) - self._value), posinf=0.0)

    def _estimate(self, j: int, step: float, precise: bool) -> tuple[Floats, Floats]:
        """The slopes, and the largest change in each value that they come from."""
        x, slope, change = self._x[j], *np.zeros((2, len(self._value)))
        for stencil in _stencils(x, self._lb[j], self._ub[j], step, precise):
            with np.errstate(all="ignore"):
                changes = np.array([self._sample(j, place) for place in stencil]) - self._value
                slope, change = _slope(np.array(stencil) - x, changes), np.abs(changes).max(axis=0)
            if np.isfinite(slope).all():
                break
        return slope, change


def _stencils(
    x: float, lower: float, upper: float, step: float, precise: bool
) -> Iterator[tuple[float, ...]]:
    """Coordinates to sample, best first: a function may be undefined on one side."""
    if precise and lower <= x - step and x + step <= upper:
        yield x - step, x + step
    reach = 2 * step if precise else step
    ends = min(upper, x + reach), max(lower, x - reach)
    for end in ends if upper - x >= min(reach, x - lower) else ends[::-1]:
        middle = x + (end - x) / 2
        if precise and middle not in (x, end):
            yield middle, end
        elif end != x:
            yield (end,)


def _slope(steps: Floats, changes: Floats) -> Floats:
    """The slope at zero of the polynomial through the origin and the changes."""
    slopes = changes / steps[:, None]
    if len(steps) == 1:
        return slopes[0]
    return (steps[1] * slopes[0] - steps[0] * slopes[1]) / (steps[1] - steps[0])
