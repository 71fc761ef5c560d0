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

from collections.abc import Callable

import numpy as np

from boxqp.linalg.types import Floats
from boxqp.methods.least_squares._point import Point
from boxqp.methods.least_squares.run import Run

NOISE = 1e-12  # relative size of the gradients and overshoots that are left to `finish`
PATIENCE = 3  # iterations without a smaller exchange


def pivot(run: Run, point: Point, most: int) -> bool:
    """Iterate until the face settles, or return False after `most` iterations."""
    faces = run.faces
    gradient = run.gradient(point.x)
    fewest, failures = len(gradient) + 1, 0
    for _ in range(most):
        run.count()
        faces.factorize(point.free, run.monitor)
        step = faces.solve(-gradient)

        def change(move: Floats, gradient: Floats = gradient) -> tuple[float, Floats]:
            product = faces.dot(move)
            return gradient.dot(move) + product.dot(move) / 2, product

        length, product = backtrack(point, step, change)
        gradient = gradient + product
        noise = NOISE * point.length(point.x)
        released = point.pulled(gradient, noise)
        bound = point.advance(step, length, noise)
        exchanged = bound + len(released)
        fewest, failures = (exchanged, 0) if exchanged < fewest else (fewest, failures + 1)
        if not bound or failures < PATIENCE:
            point.free[released] = True
        run.report(point.x)
        if not exchanged:
            return True
    return False


def backtrack(
    point: Point, step: Floats, change: Callable[[Floats], tuple[float, Floats]]
) -> tuple[float, Floats]:
    """A length on the projected path that lowers the objective, or that binds a variable.

    `change` gives the objective's change for a move, and a product that is passed on.
    """
    rise, product = change(point.displacement(step, 1.0))
    if rise < 0 or not point.overshoot(step):
        return 1.0, product
    lengths = point.breakpoints(step)
    index = len(lengths)
    while index:
        index //= 2
        rise, product = change(point.displacement(step, lengths[index]))
        if rise < 0:
            return lengths[index], product
    # Up to the first breakpoint only rounding, or a variable that cannot move at all, is to blame.
    if len(lengths) and not point.overshoot(0.5 * lengths[0] * step):
        return lengths[0], product
    return 0.0, np.zeros_like(product)
