"""What the front door asks of a method."""

from dataclasses import dataclass
from typing import Protocol

from boxqp._qp import QP
from boxqp.linalg.types import Floats, Sides
from boxqp.methods.monitor import Monitor
from boxqp.verify.candidate import Candidate


@dataclass(slots=True, eq=False)
class Start:
    """Where to begin. The point is finite but need not be feasible, and must not be changed.

    Attributes:
        x: The point, or None for the method's own choice.
        y, z, active_rows, active_bounds: The rest of an earlier answer; all or none are given.
    """

    x: Floats | None = None
    y: Floats | None = None
    z: Floats | None = None
    active_rows: Sides | None = None
    active_bounds: Sides | None = None


COLD = Start()


class Method(Protocol):
    """A method is made from `Settings` and may be asked to solve a sequence of problems.

    Data is immutable, and an update replaces only what changed. So a method keeps what it
    derived from `qp.P` for as long as it meets the same object, and an analysis for as long as
    `same_pattern` holds. What it keeps must stay valid if an exception ends a solve.
    """

    def solve(self, qp: QP, start: Start, monitor: Monitor) -> Candidate:
        """Solve a problem without crossed limits. On one of `HALTS`, return the best point."""
