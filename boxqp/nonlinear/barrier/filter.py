"""The filter that judges a step of a line search (Wächter and Biegler 2006).

A step must reduce the violation or the barrier function, beside the present point and every point
in the filter. Near feasibility, a step that promises mainly descent must deliver it instead.
"""

from typing import NamedTuple

from boxqp.core.nonlinear.program import ROUNDING

VIOLATION_MARGIN, COST_MARGIN, ARMIJO = 1e-5, 1e-8, 1e-8
COST_POWER, VIOLATION_POWER = 2.3, 1.1  # in the comparison of descent with violation
RANGE = 1e4  # around the first violation: above it no point counts, and below it descent does
MOST_RISE = 1e5  # of the cost, relative to its size


class Standing(NamedTuple):
    """The sum of the scaled violations, and the barrier function over the objective's scale."""

    violation: float
    cost: float

    def improves_on(self, other: "Standing") -> bool:
        return (
            self.violation < (1 - VIOLATION_MARGIN) * other.violation
            or self.cost < other.cost - COST_MARGIN * other.violation + ROUNDING * abs(other.cost)
        )


class Filter:
    def __init__(self, violation: float) -> None:
        self._most, self._slight = RANGE * max(1.0, violation), max(1.0, violation) / RANGE
        self._entries: list[Standing] = []

    def clear(self) -> None:
        self._entries.clear()

    def add(self, standing: Standing) -> None:
        self._entries.append(standing)

    def admits(self, trial: Standing) -> bool:
        return trial.violation <= self._most and all(map(trial.improves_on, self._entries))

    def accepts(self, now: Standing, trial: Standing, slope: float, step: float) -> bool:
        """Whether to take the step, along which the cost has this slope. If so, it is noted."""
        if not self.admits(trial) or trial.cost - now.cost > MOST_RISE * max(1.0, abs(now.cost)):
            return False
        for_descent = slope < 0 and step * _power(slope) > now.violation**VIOLATION_POWER
        descends = trial.cost - now.cost <= ARMIJO * step * slope + ROUNDING * abs(now.cost)
        if not (
            descends if for_descent and now.violation <= self._slight else trial.improves_on(now)
        ):
            return False
        if not (for_descent and descends):
            self.add(now)
        return True

    def shortest_step(self, now: Standing, slope: float) -> float:
        """Below this, by the linear models, no step can be accepted."""
        step = VIOLATION_MARGIN
        if slope < 0:
            step = min(step, COST_MARGIN * now.violation / -slope)
            if now.violation <= self._slight:
                step = min(step, now.violation**VIOLATION_POWER / _power(slope))
        return max(step / 20, ROUNDING)


def _power(slope: float) -> float:
    return float(min(max(-slope, 1e-100), 1e100) ** COST_POWER)
