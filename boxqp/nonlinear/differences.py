"""Finite differences that never leave the bounds."""

from collections.abc import Callable, Iterator

import numpy as np

from boxqp.linalg.types import Floats
from boxqp.nonlinear.program import EPSILON

ROUGH_STEP, PRECISE_STEP = EPSILON ** (1 / 2), EPSILON ** (1 / 3)


def difference_jacobian(
    function: Callable[[Floats], Floats],
    x: Floats,
    value: Floats,
    lb: Floats,
    ub: Floats,
    precise: bool,
) -> Floats:
    """The Jacobian at x to first order, or to second if `precise`; zero for a fixed variable."""
    jacobian = np.zeros((len(value), len(x)))
    for j in range(len(x)):
        for stencil in _stencils(x[j], lb[j], ub[j], precise):
            samples = []
            for coordinate in stencil:
                moved = x.copy()
                moved[j] = coordinate
                samples.append(function(moved))
            jacobian[:, j] = _slope(np.array(stencil) - x[j], np.array(samples), value)
            if np.isfinite(jacobian[:, j]).all():
                break
    return jacobian


def _stencils(x: float, lower: float, upper: float, precise: bool) -> Iterator[tuple[float, ...]]:
    """Coordinates to sample, best first: a function may be undefined on one side."""
    step = (PRECISE_STEP if precise else ROUGH_STEP) * max(1.0, abs(x))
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
