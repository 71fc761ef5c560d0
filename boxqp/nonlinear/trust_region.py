"""The size of the box in which a model is trusted."""

from boxqp.core.nonlinear.program import EPSILON

ACCEPT, GOOD = 1e-4, 0.75  # of the predicted fall: to take a step, and to try a longer one
# Above one, a variable can change its sign. One would send it to zero, where products degenerate.
FIRST = 1.4
MARGIN = 0.1  # of its distance from a bound that a step keeps, if a function is undefined there
SMALLEST = 4 * EPSILON


class Radius:
    """Half the width of the trust region, in each variable's units."""

    def __init__(self) -> None:
        self.value = FIRST
        self._last_length = 1.0

    @property
    def expected(self) -> float:
        """The order of magnitude of the next step."""
        return min(1.0, self.value, max(self._last_length, 1e-4))

    def adapt(self, ratio: float, length: float) -> None:
        """Follow a step of this length, which gained `ratio` of what was predicted."""
        if ratio < ACCEPT:
            self.value = min(self.value, length) * (0.5 if ratio > -1 else 0.25)
            return
        self._last_length = length
        if ratio >= GOOD:
            self.value = min(max(self.value, 2 * length), 1e3)
        elif ratio < 0.1:
            self.value = length / 2
