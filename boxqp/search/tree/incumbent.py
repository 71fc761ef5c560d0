"""The best feasible point so far, and the bound at which a node is no longer worth a visit."""

from collections.abc import Callable
from math import ceil, inf, isfinite

import numpy as np

from boxqp._qp import QP
from boxqp.core._first_order import FirstOrder
from boxqp.linalg._deadline import Deadline
from boxqp.linalg.types import Floats
from boxqp.verify.integers import is_integer_point

# Makes a feasible point out of a relaxation's, if it can. It is pickled for an executor.
Completion = Callable[[Floats, Deadline], Floats | None]
# The gap that counts as closed at a point with the given objective.
Allowance = Callable[[Floats, float], float]

# The last solve may move the objective a little, so nodes are closed slightly inside the gap.
INSIDE = 0.99
STEP_SLACK = 1e-4  # the share of the objective's step that is left to rounding


class Incumbent:
    """Holds a point only after checking it.

    Attributes:
        x, objective: The point, or None and infinity.
        cutoff: A node whose bound reaches this is closed.
        allowed: The gap that the settings leave below the objective.
        step: The objectives of any two candidates differ by a multiple of this, if it is not zero.
    """

    def __init__(
        self, qp: QP, tol: float, allowance: Allowance, complete: Completion, step: float = 0.0
    ) -> None:
        self.qp, self.step = qp, step
        self.x: Floats | None = None
        self.objective, self.cutoff, self.allowed = inf, inf, 0.0
        self._tol, self._allowance, self._complete = tol, allowance, complete

    def offer(self, x: Floats) -> bool:
        """Take a copy of x if it is feasible, whole where it must be, and lower."""
        qp = self.qp
        figures = FirstOrder(qp, x, np.zeros(qp.m), np.zeros(qp.n))
        if not -inf < figures.objective < self.objective:
            return False
        tol = self._tol
        if not (figures.is_feasible(tol) if qp.integer is None else is_integer_point(qp, x, tol)):
            return False
        self.x, self.objective = x.copy(), figures.objective
        self.allow(self._allowance)
        return True

    def retreat_to(self, x: Floats) -> None:
        """Take a higher point, since the one that is held owes its objective to rounding."""
        self.x, self.objective, self.cutoff = None, inf, inf
        self.offer(x)

    def allow(self, allowance: Allowance) -> None:
        """Take the cutoff from this allowance from now on."""
        self._allowance = allowance
        if self.x is not None:
            self.allowed = INSIDE * allowance(self.x, self.objective)
            self.cutoff = self.objective - max(self.allowed, (1 - STEP_SLACK) * self.step)

    def improve_from(self, x: Floats, deadline: Deadline) -> bool:
        """Offer the completion of a point that need not be feasible."""
        completed = self._complete(x, deadline)
        return completed is not None and self.offer(completed)

    def sharpen(self, bound: float) -> float:
        """A bound on all that is not the incumbent, as a bound on the problem."""
        if self.step and isfinite(steps := (bound - self.objective) / self.step):
            bound = max(bound, self.objective + self.step * ceil(steps - STEP_SLACK / 2))
        return min(bound, self.objective)
