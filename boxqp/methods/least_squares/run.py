"""What the stages of one least-squares solve share."""

from collections.abc import Callable
from dataclasses import dataclass

from boxqp.core.monitor import Monitor
from boxqp.inputs.least_squares import LeastSquares
from boxqp.linalg.types import Floats
from boxqp.methods.least_squares._point import Point
from boxqp.methods.least_squares.faces import FaceSolver


@dataclass(slots=True, eq=False)
class Run:
    """A problem with its factors and limits.

    Attributes:
        allowance: The count of iterations at which to stop.
        show: Tells the user of an iterate, if anyone listens.
        method: The name of the method in charge.
    """

    problem: LeastSquares
    faces: FaceSolver
    monitor: Monitor
    allowance: int
    show: Callable[[Floats], None] | None
    method: str = "block_pivot"

    def switch_to(self, method: str) -> None:
        self.method = method
        self.monitor.announce(method)

    def point(self, start: Floats | None) -> Point:
        return Point(self.problem.lb, self.problem.ub, self.faces.norms, start)

    def count(self) -> None:
        self.monitor.count(self.allowance)

    def report(self, x: Floats) -> None:
        if self.show is not None:
            self.show(x)
