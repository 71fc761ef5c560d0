"""Run a compiled loop under the monitor's limits."""

from collections.abc import Callable

from boxqp.core._first_order import FirstOrder
from boxqp.core.monitor import Monitor, OutOfIterations
from boxqp.linalg.types import Floats
from boxqp.methods.dense._kernel import Kernel, Outcome


def merit(figures: FirstOrder, tol: float) -> tuple[float, float]:
    """Orders the points that a halt may return: the more feasible first, and then the lower."""
    return max(figures.primal, tol), figures.objective


def run(
    kernel: Kernel,
    monitor: Monitor,
    allowance: int,
    user_point: Callable[[], tuple[Floats, Floats, Floats]],
) -> int:
    """The kernel's outcome, or one of `HALTS`. If anyone listens, it pauses after each step."""
    while True:
        monitor.deadline.check()
        before, left = kernel.steps, allowance - monitor.iterations
        try:
            outcome = kernel.run(before + (min(left, 1) if monitor.observed else left))
        finally:
            monitor.iterations += kernel.steps - before
        if monitor.observed and kernel.steps > before:
            monitor.report(*user_point())
        if outcome != Outcome.RUNNING:
            return outcome
        if monitor.iterations >= allowance:
            raise OutOfIterations
