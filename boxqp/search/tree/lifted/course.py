"""How a node's rounds are going, and so what the next one should do.

A stiff penalty and new cuts raise the relaxation's value quickly, but leave multipliers that are
far from feasible, and so a poor bound. Once the value has passed the cutoff only the bound matters:
the rounds then add no cuts and soften the penalty.
"""

from dataclasses import dataclass
from math import inf

SOFTENING, SOFTEST = 0.7, 0.03  # of the penalty: in each closing round, and in all
RELAPSE = 0.1  # of what the bound lacks: the value may dip this far below the cutoff while closing
PATIENCE, EXPECTED = 8, 0.6  # in so many closing rounds, what the bound lacks must fall to this
FIRST_ROUNDS, LATER_ROUNDS, MOST_ROUNDS = 10, 4, 150  # at the root, at other nodes, at any
CHILDREN_ROUNDS = 16  # about what it takes two children to close


@dataclass(frozen=True, slots=True)
class Course:
    """Attributes:
    estimates, bounds: After each round, the relaxation's value and the node's own best bound.
    closing: How many of the last rounds have been for the bound alone.
    """

    is_root: bool
    estimates: tuple[float, ...] = ()
    bounds: tuple[float, ...] = ()
    closing: int = 0

    @property
    def rounds(self) -> int:
        return len(self.estimates)

    @property
    def bound(self) -> float:
        return self.bounds[-1] if self.bounds else -inf

    @property
    def softness(self) -> float:
        return max(SOFTENING**self.closing, SOFTEST)

    def after(self, estimate: float, bound: float, cutoff: float) -> "Course":
        estimates = (*self.estimates, estimate)
        if self.closing:
            closes = estimate + RELAPSE * (cutoff - bound) >= cutoff
        else:
            closes = min(estimates[-2:]) >= cutoff and (self.rounds > 0 or not self.is_root)
        return Course(self.is_root, estimates, (*self.bounds, bound), closes * (self.closing + 1))

    def has_stalled(self, cutoff: float) -> bool:
        """Whether two children promise to close the node sooner than more rounds would."""
        if self.rounds < (FIRST_ROUNDS if self.is_root else LATER_ROUNDS):
            return False
        if self.rounds >= MOST_ROUNDS:
            return True
        if self.closing > PATIENCE:
            return not cutoff - self.bound < EXPECTED * (cutoff - self.bounds[-1 - PATIENCE])
        if self.closing:
            return False
        window = min(max(LATER_ROUNDS, self.rounds // 4), self.rounds - 1)
        pace = abs(self.estimates[-1] - self.estimates[-1 - window]) / window
        return not self.estimates[-1] + CHILDREN_ROUNDS * (1 + self.is_root) * pace >= cutoff
