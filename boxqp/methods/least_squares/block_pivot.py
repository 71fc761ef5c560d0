"""Block pivoting: BLOCK3 of Adlers (1998, Algorithm 5.4).

With the variables outside the free set F held on their bounds, the step p solves

    C_F'C_F p_F = -g_F,    g = C'(Cx - d).

x moves to the projection P[x + a p], for the first a that lowers the objective among 1 and the
breakpoints below it. All variables that met a bound leave F, and all that the gradient pulls
off their bounds join it. The objective falls at every step, so no minimizer of a face is met
twice, and the method ends if it keeps reaching them (Theorem 5.4). To be sure that it does,
releases wait for the face's minimizer whenever the exchanges stop shrinking.

This module finds the face with C'C in working precision; `finish` takes it from there.
"""

from math import inf

from boxqp.linalg.types import Floats
from boxqp.methods.least_squares._point import Point
from boxqp.methods.least_squares._sweeps import relax, widen_face
from boxqp.methods.least_squares.run import Run

NOISE = 1e-12  # relative size of the gradients and overshoots that are left to `finish`
STEP_ERROR, MOST_NOISE = 100, 1e-9  # they grow with a step's error on an ill-conditioned face
BRISK = 0.7  # the share of the last exchange that counts as progress
SHORT = 0.1  # of a step: two such lengths in a row are a crawl
LEAPS = 8  # whole steps in a row; three are usual
PATIENCE = 3  # iterations without a smaller exchange


def pivot(
    run: Run, point: Point, most: int, relax_at: int | None = None, most_slow: float = inf
) -> bool:
    """Iterate until the face settles, or return False after `most` iterations.

    It gives up sooner after `most_slow` that hardly shrink the exchanges.

    Iteration `relax_at` takes its face from sweeps of coordinate descent, which cost far less
    than the factorizations that they save. A run with sweeps may also leap out of a crawl.
    """
    faces, monitor = run.faces, run.monitor
    gradient = run.problem.gradient(point.x)
    fewest, failures, slow, last = len(gradient) + 1, 0, 0, inf
    may_leap, length = relax_at is not None, 1.0
    for iteration in range(most):
        run.count()
        if iteration == relax_at and (gram := faces.normal.whole(monitor.deadline)):
            relax(point, gram.G, faces.ridge, gradient, monitor.deadline)
            if not gram.G.is_dense:
                gram.expect(widen_face(point, gradient))
        faces.factorize(point.free, monitor)
        step = faces.solve(-gradient)
        before, length = length, point.backtrack(step, gradient, faces.dot)
        if may_leap and min(before, length) > 0 and max(before, length) < SHORT:
            step, gradient = _leap(run, point, step)
            may_leap, length = False, point.backtrack(step, gradient, faces.dot)
        noise = (
            min(max(NOISE, STEP_ERROR * faces.contraction), MOST_NOISE) if faces.sound else NOISE
        )
        exchanged = point.exchange(step, length, gradient, noise, failures < PATIENCE)
        run.report(point.x)
        if not exchanged:
            return True
        slow, last = slow + (exchanged > BRISK * last), exchanged
        if slow >= most_slow:
            break
        fewest, failures = (exchanged, 0) if exchanged < fewest else (fewest, failures + 1)
    return False


def _leap(run: Run, point: Point, step: Floats) -> tuple[Floats, Floats]:
    """Bind all that whole steps take out of the box, until one stays in. Gives it and the gradient.

    On an ill-conditioned face, projection spoils a step so much that backtracking passes only a
    few breakpoints. This may raise the objective instead, so it is done only once.
    """
    for _ in range(LEAPS):
        point.advance(step, 1.0, 0.0)
        gradient = run.problem.gradient(point.x)
        run.report(point.x)
        run.count()
        run.faces.factorize(point.free, run.monitor)
        step = run.faces.solve(-gradient)
        if not point.overshoot(step) > MOST_NOISE * point.length(point.x):
            break
    return step, gradient
