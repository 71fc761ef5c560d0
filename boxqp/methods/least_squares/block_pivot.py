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

from boxqp.methods.least_squares._point import Point
from boxqp.methods.least_squares.normal import Gram
from boxqp.methods.least_squares.run import Run

NOISE = 1e-12  # relative size of the gradients and overshoots that are left to `finish`
STEP_ERROR, MOST_NOISE = 100, 1e-9  # they grow with a step's error on an ill-conditioned face
LOOSE = 0.1  # of the mean multiplier: sweeps leave a smaller one's sign in doubt
BRISK = 0.7  # the share of the last exchange that counts as progress
SWEEPS = 20
PATIENCE = 3  # iterations without a smaller exchange


def pivot(
    run: Run, point: Point, most: int, relax_at: int | None = None, most_slow: float = inf
) -> bool:
    """Iterate until the face settles, or return False after `most` iterations.

    It gives up sooner after `most_slow` that hardly shrink the exchanges.

    Iteration `relax_at` takes its face from sweeps of coordinate descent, which cost far less
    than the factorizations that they save.
    """
    faces, monitor = run.faces, run.monitor
    gradient = run.problem.gradient(point.x)
    fewest, failures, slow, last = len(gradient) + 1, 0, 0, inf
    for iteration in range(most):
        run.count()
        if iteration == relax_at and isinstance(faces.normal, Gram):
            point.relax(faces.normal.G, faces.ridge, gradient, SWEEPS, monitor.deadline)
            if not faces.normal.G.is_dense:
                faces.normal.expect(point.loosely_held(gradient, LOOSE))
        faces.factorize(point.free, monitor)
        step = faces.solve(-gradient)
        length = point.backtrack(step, gradient, faces.dot)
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
