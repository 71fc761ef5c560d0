"""Shift the Hessian until its model has a minimum (Wächter and Biegler 2006).

The last shift is the first guess at the next, so few factorizations are wasted.
"""

from math import inf

from boxqp.core.monitor import Monitor
from boxqp.core.nonlinear.saddle_system import SaddleSystem
from boxqp.linalg.types import Flags, Floats

FIRST, LEAST, MOST = 1e-4, 1e-12, 1e20  # relative to the objective's scale
RISE, FIRST_RISE, FALL = 8, 100, 3


class Convexifier:
    """`shift` is the multiple of the metric that the last factorization added."""

    def __init__(self, system: SaddleSystem, monitor: Monitor, first: float = FIRST) -> None:
        self._system, self._monitor, self._first = system, monitor, first
        self.shift = self._last = 0.0
        self._streak = 0

    def factorize(
        self,
        diagonal: Floats,
        metric: Floats,
        included: Flags,
        most: float = inf,
        ample: float = inf,
    ) -> bool:
        """Factorize with `diagonal` + shift * `metric`, and say if a shift up to `most` did.

        An `ample` shift is known to be enough.
        """
        # After two shifted steps in a row, only every fourth tries the plain Hessian first.
        hopeful = self._streak < 2 or self._streak % 4 == 0
        self._last = min(self._last, ample)
        shift = 0.0 if hopeful else max(self._last / FALL, LEAST)
        while shift <= min(most, MOST):
            self._monitor.factorizations += 1
            if self._system.factorize(diagonal + shift * metric, included, self._monitor.deadline):
                self.shift, self._last = shift, shift or self._last
                self._streak = self._streak + 1 if shift else 0
                return True
            if shift:
                shift = min(shift * (RISE if self._last else FIRST_RISE), max(ample, 2 * shift))
            else:
                shift = max(self._last / FALL, LEAST) if self._last else self._first
        return False
