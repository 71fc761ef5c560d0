"""What the engine asks of a method."""

from typing import Protocol

from boxqp._qp import QP
from boxqp.core.candidate import Candidate
from boxqp.core.monitor import Monitor
from boxqp.core.start import Start


class Method(Protocol):
    """A method is made from `Settings` and may be asked to solve a sequence of problems.

    Data is immutable, and an update replaces only what changed. So a method keeps what it
    derived from `qp.P` for as long as it meets the same object, and an analysis for as long as
    `same_pattern` holds. What it keeps must stay valid if an exception ends a solve.
    """

    def solve(self, qp: QP, start: Start, monitor: Monitor) -> Candidate:
        """Solve a problem without crossed limits. On one of `HALTS`, return the best point."""
