"""How much of a definite matrix can be moved onto a diagonal of its own."""

import numpy as np
from scipy.linalg.lapack import dposv, dpotrf, dpotri

from boxqp.linalg._deadline import Deadline
from boxqp.linalg.types import Floats

SINGULAR = 1e-7  # a least eigenvalue, with a unit diagonal, that leaves nothing worth moving
BARRIERS = (0.3, 0.05, 0.01)  # the share of the objective that the barrier may cost
NEWTON_STEPS = 8


class Diagonal:
    """Maximizes sum(weights sqrt(d)) subject to S - diag(d) being definite, by a barrier method.

    The root suits the perspective bound, in which each sqrt(d) x acts as a cost.
    """

    def __init__(self, S: Floats) -> None:
        self._size = np.maximum(np.diag(S), np.finfo(float).tiny)
        self._S = S / np.sqrt(self._size) / np.sqrt(self._size)[:, None]
        least = np.linalg.eigvalsh(self._S)[0]
        self.is_possible = bool(least > SINGULAR)
        self._d = np.full(len(S), least / 2)

    @property
    def d(self) -> Floats:
        return self._d * self._size

    def maximize(self, weights: Floats, deadline: Deadline) -> None:
        weights = weights * np.sqrt(self._size)
        self._d *= 0.8  # away from the boundary, along which steps are short
        for share in BARRIERS:
            scaled = weights * len(weights) / (share * (weights @ np.sqrt(self._d)))
            for _ in range(NEWTON_STEPS):
                deadline.check()
                if self._step(scaled) < 0.05 * len(weights):
                    break

    def _step(self, weights: Floats) -> float:
        """One damped Newton step on sum(weights sqrt(d)) + log det. Returns its decrement."""
        d, (value, factor) = self._d, self._value(weights, self._d)
        inverse = dpotri(factor, lower=True)[0]
        pull = weights / (2 * np.sqrt(d))
        gradient = pull - np.diag(inverse)
        step = dposv(inverse**2 + np.diag(pull / (2 * d)), gradient, lower=True)[1]
        decrement, length = float(gradient @ step), 1.0
        while length > 1e-4:
            trial = np.maximum(d + length * step, d / 10)
            if self._value(weights, trial)[0] > value + 0.1 * length * decrement:
                self._d = trial
                return decrement
            length /= 2
        return 0.0

    def _value(self, weights: Floats, d: Floats) -> tuple[float, Floats]:
        factor, failed = dpotrf(self._S - np.diag(d), lower=True)
        if failed:
            return -np.inf, factor
        return float(weights @ np.sqrt(d) + 2 * np.log(np.diag(factor)).sum()), factor
