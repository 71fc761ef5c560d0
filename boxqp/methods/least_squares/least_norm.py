"""Among many solutions, the one of least norm (Adlers 1998, equation 5.9).

All solutions have the same Cx, so from one of them, x*, it remains to

    minimize |x|^2 / 2    subject to  Cx = Cx*,  lb <= x <= ub.

The method of multipliers turns this into least-squares problems with a ridge w,

    x_k = argmin |Cx - Cx* - s_k|^2 + w |x|^2  in the box,    s_k+1 = s_k - C(x_k - x*),

which the same methods solve, each from the last one's face. Every x_k has the least norm among
the points with its own Cx, so the limit is exact for any w, unlike that of a ridge alone
(section 6.3). No basis of the null space is needed, so that may be of any dimension.

Where C is dense and its rank is clear, a basis of its rows is quicker: `project` needs a few small
factorizations, and keeps its answer only if Cx has stayed as it was.
"""

from dataclasses import replace

import numpy as np

from boxqp.inputs.least_squares import LeastSquares
from boxqp.linalg.types import Flags
from boxqp.methods.least_squares._extended import Residual
from boxqp.methods.least_squares._point import Point
from boxqp.methods.least_squares._refinement import Minimizer
from boxqp.methods.least_squares._row_space import row_space
from boxqp.methods.least_squares._shortest import shortest
from boxqp.methods.least_squares.faces import FaceSolver
from boxqp.methods.least_squares.orthogonal import DEPENDENT
from boxqp.methods.least_squares.run import Run
from boxqp.methods.least_squares.strategy import minimize

FIRST_RIDGE = 1e-3  # relative to a typical column's square
ROUNDS = 30
SAME_FIT = 30  # times the rounding of the residual
MOST_BASIS_WORK = 4e8  # multiplications; they wait for memory, unlike those of a factorization


def undecided_variables(run: Run, point: Point, minimizer: Minimizer) -> Flags | None:
    """The variables in which solutions may differ, or None if the solution is surely unique."""
    faces, residual = run.faces, minimizer.residual
    # To take too many multipliers for zero costs only time.
    undecided = point.unpressed(minimizer.gradient, 1e3 * residual.floor, residual.noise, 1e3)
    if faces.known_sound(undecided):
        return None
    if faces.ridged:  # a variable with a ridge is the same in every solution
        undecided &= faces.ridge == 0
    return None if faces.is_regular(undecided, run.monitor) else undecided


def project(run: Run, point: Point, undecided: Flags, floor: float) -> bool:
    """Move a solution to that of least norm through a basis, or leave it and return False."""
    C, deadline, count = run.problem.C, run.monitor.deadline, int(np.count_nonzero(undecided))
    if not C.is_dense or C.rows * count * min(C.rows, count) > MOST_BASIS_WORK:
        return False
    Q = row_space(C, undecided, DEPENDENT, deadline)
    if Q is None or len(Q) == count or (x := shortest(Q, point, undecided, deadline)) is None:
        return False
    misfit = C.dot(x - point.x)
    if not misfit.dot(misfit) <= (SAME_FIT * floor) ** 2:
        return False
    point.x[:] = x
    return True


def are_dependent(run: Run, undecided: Flags) -> bool:
    """Whether these columns, which are too ill-conditioned for Cholesky, lack rank."""
    faces, count = run.faces, int(np.count_nonzero(undecided))
    if count > faces.C.rows:
        return True
    careful = "qr_factorizations" in run.monitor.statistics or faces.orthogonalizer.is_cheap(
        count, 0
    )
    faces.factorize(undecided, run.monitor, careful)
    return not (faces.sound or (faces.orthogonal and not faces.deficient))


def shorten(run: Run, point: Point, undecided: Flags, method: str) -> bool:
    """Move a solution to that of least norm, or leave it and return False."""
    C, n = run.problem.C, len(point.x)
    lb, ub = np.where(undecided, point.lb, point.x), np.where(undecided, point.ub, point.x)
    fitted = Residual(LeastSquares(C, np.zeros(C.rows), np.zeros(n), lb, ub), point.x).values()
    target = LeastSquares(C, fitted, np.zeros(n), lb, ub)
    squares = run.faces.normal.diagonal[undecided]
    weight, smallest = FIRST_RIDGE * float(np.median(squares)), 1e-22 * squares.min()
    shift, last = np.zeros(C.rows), np.inf
    faces = FaceSolver(C, run.faces.normal, np.full(n, weight))
    run.faces.forget()
    trial = Point(lb, ub, faces.norms, point.x)
    for _ in range(ROUNDS):
        problem = LeastSquares(C, fitted + shift, faces.ridge, lb, ub)
        if not minimize(replace(run, problem=problem, faces=faces, show=None), trial, method):
            return False
        run.report(point.x)
        misfit = Residual(target, trial.x)
        stalled = misfit.norm > last / 2
        if misfit.norm <= misfit.floor or (stalled and misfit.norm <= SAME_FIT * misfit.floor):
            point.x[:], point.free[:] = trial.x, trial.free
            return True
        shift -= misfit.values()
        if misfit.norm > last / 300 and misfit.norm > SAME_FIT * misfit.floor:
            if weight < smallest:
                break
            weight, shift = weight / 100, shift / 100
            faces, free = FaceSolver(C, faces.normal, np.full(n, weight)), trial.free
            trial = Point(lb, ub, faces.norms, trial.x)
            trial.free[:] = free
        last = misfit.norm
    return False
