"""Finite differences that never leave the bounds."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from boxqp.linalg.types import Floats
from boxqp.nonlinear.program import EPSILON

ROUGH_STEP, PRECISE_STEP = EPSILON ** (1 / 2), EPSILON ** (1 / 3)
RATIO, SHORTENINGS = 4, 10  # between successive steps, and the most of them
GROWTH = 1.2  # of the error, that shows rounding; next to x log x's bound it first stays level
ENOUGH = 1e-9  # a relative error that needs no shorter step


def difference_jacobian(
    function: Callable[[Floats], Floats],
    x: Floats,
    value: Floats,
    lb: Floats,
    ub: Floats,
    precise: bool,
) -> Floats:
    """The Jacobian at x to first order, or to second if `precise`; zero for a fixed variable."""

    def estimate(j: int, step: float) -> Floats:
        slope = np.zeros(len(value))
        for stencil in _stencils(x[j], lb[j], ub[j], step, precise):
            samples = []
            for coordinate in stencil:
                moved = x.copy()
                moved[j] = coordinate
                samples.append(function(moved))
            slope = _slope(np.array(stencil) - x[j], np.array(samples), value)
            if np.isfinite(slope).all():
                break
        return slope

    jacobian = np.zeros((len(value), len(x)))
    for j, unit in enumerate(np.maximum(1.0, np.abs(x))):
        if precise:
            jacobian[:, j] = _extrapolated(partial(estimate, j), PRECISE_STEP * unit, value)
        else:
            jacobian[:, j] = estimate(j, ROUGH_STEP * unit)
    return jacobian


def _extrapolated(estimate: Callable[[float], Floats], step: float, value: Floats) -> Floats:
    """Shorten the step for as long as Richardson's extrapolations draw together (Ridders 1982).

    The usual step is far too long for a small variable, such as a rate or a trace amount.
    """
    best = candidate = slope = estimate(step)
    error, unsettled = np.full(len(value), np.inf), np.isfinite(slope)
    for _ in range(SHORTENINGS):
        step /= RATIO
        longer, slope = slope, estimate(step)
        with np.errstate(all="ignore"):
            extrapolation = slope + (slope - longer) / (RATIO**2 - 1)
            change = np.abs(extrapolation - candidate)
            # A difference that has vanished would agree with all shorter ones.
            unsettled &= (change < GROWTH * error) & (slope != 0)
            best = np.where(unsettled, candidate, best)
            unsettled &= change > 16 * EPSILON * np.abs(value) / step + ENOUGH * np.abs(slope)
        if not unsettled.any():
            break
        candidate, error = extrapolation, change
    return best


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


def _slope(steps: Floats, samples: Floats, value: Floats) -> Floats:
    """The slope at zero of the polynomial through the value and the samples."""
    with np.errstate(all="ignore"):
        slopes = (samples - value) / steps[:, None]
        if len(steps) == 1:
            return slopes[0]
        return (steps[1] * slopes[0] - steps[0] * slopes[1]) / (steps[1] - steps[0])
