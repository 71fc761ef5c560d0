"""Put the stages together: find the face by one method or the other, then finish on it."""

from boxqp.methods.least_squares._extended import Residual
from boxqp.methods.least_squares._point import Point
from boxqp.methods.least_squares.block_pivot import pivot
from boxqp.methods.least_squares.finish import Minimizer, finish
from boxqp.methods.least_squares.interior import CentralPath
from boxqp.methods.least_squares.run import Run

STALLED = 30  # iterations of block pivoting that cost as much as the whole interior method
SHORT_FINISH = 10
# The falls of mu at which the face is tried. The last resolves condition numbers up to 1e13.
SHALLOW, DEEP = 1e-12, 1e-28


def minimize(run: Run, point: Point, method: str, cold: bool = False) -> Minimizer | None:
    """Move the point to a solution. None means that the last digits were out of reach."""
    if method == "block_pivot":
        pivot(run, point, 10 * STALLED)
        return finish(run, point, run.allowance, careful=True)
    if method == "auto":
        # A warm start's face, whose factor may be at hand, gets its chance before any sweep.
        settled = pivot(run, point, STALLED, relax_at=0 if cold else 1)
        if settled and (minimizer := finish(run, point, SHORT_FINISH, careful=not cold)):
            return minimizer
        run.monitor.method = "interior"
    else:
        # As in the paper, the path starts from the unconstrained solution.
        pivot(run, point, 1)
    path = CentralPath(run, point)
    path.follow(SHALLOW, careful=False)
    if minimizer := finish(run, point, SHORT_FINISH, careful=False):
        return minimizer
    moderate = point.x.copy()
    path.follow(DEEP, careful=True)
    minimizer = finish(run, point, 100 + len(point.x), careful=True)
    # Where C is singular to working precision, x can grow until its rounding undoes all gain.
    before = Residual(run.problem, moderate)
    if Residual(run.problem, point.x).norm > before.norm + 100 * before.floor:
        point.x[:] = moderate
        return None
    return minimizer
