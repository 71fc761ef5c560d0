"""Put the stages together: find the face by one method or the other, then finish on it."""

from dataclasses import replace

from boxqp.inputs.least_squares import LeastSquares
from boxqp.methods.least_squares._extended import Residual
from boxqp.methods.least_squares._point import Point
from boxqp.methods.least_squares._refinement import Minimizer
from boxqp.methods.least_squares.block_pivot import pivot
from boxqp.methods.least_squares.faces import FaceSolver
from boxqp.methods.least_squares.finish import finish
from boxqp.methods.least_squares.growth import dense_matrix, grow_face, grow_few
from boxqp.methods.least_squares.interior import CentralPath
from boxqp.methods.least_squares.run import Run

STALLED = 30  # iterations of block pivoting that cost as much as the whole interior method
SLOW, SLOW_IF_DENSE = 10, 2  # iterations with little progress; single pivots are soon tried
SHORT_FINISH = 10
# The largest order of a singular dense C for which single pivots go first, and the same from the
# lower bounds. Beyond, their products wait for memory.
MEDIUM, LARGE = 200, 800
FAINT_RIDGE = 1e-10  # of each column's square, which makes every face sound
# The falls of mu at which the face is tried. The last resolves condition numbers up to 1e13.
SHALLOW, DEEP = 1e-12, 1e-28


def minimize(run: Run, point: Point, method: str, cold: bool = False) -> Minimizer | None:
    """Move the point to a solution. None means that the last digits were out of reach."""
    if method == "block_pivot":
        pivot(run, point, 10 * STALLED)
        return finish(run, point, run.allowance, careful=True)
    if method == "auto":
        # A warm start's face, whose factor may be at hand, gets its chance before any sweep.
        settled = _find_face(run, point) if cold else pivot(run, point, STALLED, relax_at=1)
        if settled and (minimizer := finish(run, point, SHORT_FINISH, careful=not cold)):
            return minimizer
        run.switch_to("interior")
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


def retreat(run: Run, point: Point) -> bool:
    """Move to the answer with a faint ridge, if rounding has made the point a worse fit."""
    faces = run.faces
    ridge = faces.ridge + FAINT_RIDGE * faces.normal.diagonal
    faces.forget()
    problem = LeastSquares(faces.C, run.problem.d, ridge, run.problem.lb, run.problem.ub)
    damped = replace(
        run, problem=problem, faces=FaceSolver(faces.C, faces.normal, ridge), show=None
    )
    trial = damped.point(None)
    minimize(damped, trial, "interior")
    if Residual(run.problem, trial.x).norm >= Residual(run.problem, point.x).norm:
        return False
    point.x[:] = trial.x
    return True


def _find_face(run: Run, point: Point) -> bool:
    C, faces = run.problem.C, run.faces
    # From the lower bounds, as in a nonnegative fit, the face may well be small.
    from_below = point.x.tobytes() == point.lb.tobytes()
    if from_below and grow_few(run, point):
        return True
    if (matrix := dense_matrix(run)) is None:
        return pivot(run, point, STALLED, relax_at=0, most_slow=SLOW)
    # Single pivots keep their columns independent, where block pivots would need damping.
    suitable = C.is_dense and min(C.rows, C.columns) <= (LARGE if from_below else MEDIUM)
    singular = suitable and not faces.is_regular(point.free, run.monitor)
    if singular and C.columns > C.rows:
        return grow_face(run, point, matrix) or pivot(run, point, STALLED, 0, SLOW)
    at_hand = faces.holds(point.free)  # then a step is cheap, and it is all of an exact fit
    return (
        (singular and grow_face(run, point, matrix, briefly=True))
        or pivot(run, point, STALLED, relax_at=int(at_hand), most_slow=SLOW_IF_DENSE)
        or grow_face(run, point, matrix)
        or pivot(run, point, STALLED, most_slow=SLOW)
    )
