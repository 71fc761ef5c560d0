"""What the stages of a solve have in common."""

from enum import Enum, auto
from typing import Protocol

from boxqp.core.nonlinear.conditions import SPREAD, Figures
from boxqp.core.nonlinear.program import Point
from boxqp.linalg.types import Floats


class Outcome(Enum):
    MOVED = auto()
    NEAR = auto()  # the active set may be known by now
    SOLVED = auto()
    DIVERGED = auto()
    STUCK = auto()


class Stage(Protocol):
    @property
    def point(self) -> Point: ...
    @property
    def y(self) -> Floats: ...

    def advance(self) -> Outcome:
        """Take one step, or find that none is needed or possible."""


def has_converged(figures: Figures, tol: float) -> bool:
    """Beyond the tolerance, aim for what other solvers ask in the user's units, within reason."""
    return figures.worst <= tol and min(figures.plain_dual, SPREAD * figures.dual) <= tol
