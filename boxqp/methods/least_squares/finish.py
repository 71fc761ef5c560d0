"""Block pivoting at full accuracy, from a face that is nearly right.

The minimizer of each face is found by the corrected seminormal equations,

    R'R p = -C'(Cx - d),    x <- x + p,

repeated with residuals taken from C in extended precision. R is the Cholesky factor that found
the face if the corrections shrink with it, and comes from QR otherwise. Multipliers are read at
the minimizer before it is rounded, so they count down to what rounding the data would cause,
not merely what rounding x does. Variables are released only at minimizers, as in Algorithm 5.4
of Adlers (1998).
"""

from dataclasses import dataclass

import numpy as np

from boxqp.linalg.types import Floats
from boxqp.methods.least_squares._extended import Residual
from boxqp.methods.least_squares._point import Point
from boxqp.methods.least_squares.block_pivot import backtrack
from boxqp.methods.least_squares.faces import ROUNDOFF
from boxqp.methods.least_squares.run import Run

MARGIN = 8  # multiples of the rounding error that still count as rounding
DEGENERATE = 1e-10  # relative overshoot that is taken for a variable that belongs on its bound
CORRECTIONS = 20


@dataclass(slots=True, eq=False)
class Minimizer:
    """The minimizer of a face.

    Attributes:
        step: The way to it, which may leave the box.
        residual: The residual there, or no more than a last correction away.
        exact_fit: Whether the residual is mere rounding on a face too singular to do better.
    """

    step: Floats
    gradient: Floats
    residual: Residual
    exact_fit: bool = False


def finish(run: Run, point: Point, most: int, careful: bool) -> Minimizer | None:
    """Move to the solution, or return None after `most` factorizations.

    Unless `careful`, it also returns None when it meets a face that needs QR.
    """
    faces, visited, snaps = run.faces, set(), 2
    needs_qr = False
    for _ in range(most + 1):
        if not faces.holds(point.free):
            run.count()
        faces.factorize(point.free, run.monitor, needs_qr)
        residual = Residual(run.problem, point.x)
        slope = residual.gradient
        minimizer = _minimize_on_face(run, point, residual)
        if minimizer is None:
            if not careful:
                return None
            needs_qr = True
            continue
        step = minimizer.step
        size, overshoot = point.length(point.x), point.overshoot(step)
        if overshoot <= MARGIN * ROUNDOFF * size:
            point.advance(step, 1.0, np.inf)
            threshold = MARGIN * ROUNDOFF * size * faces.least**0.5
            released = point.pulled(minimizer.gradient, threshold, MARGIN * residual.noise)
            if not len(released) or minimizer.exact_fit:
                return minimizer
            # In exact arithmetic no face comes twice, so what remains is rounding.
            if (face := hash((point.free.tobytes(), (point.x == point.lb).tobytes()))) in visited:
                return minimizer
            visited.add(face)
            point.free[released] = True
        elif snaps and faces.sound and overshoot <= DEGENERATE * size:
            # Noise scatters degenerate variables to both sides of their bounds. Binding only
            # those outside would halve their number with each factorization.
            snaps -= 1
            point.advance(step, 1.0, 0.0)
            point.bind_within(2 * overshoot)
        else:
            point.advance(step, _descending_length(run, point, step, slope), 0.0)
        run.report(point.x)
    return None


def _descending_length(run: Run, point: Point, step: Floats, gradient: Floats) -> float:
    C, ridge = run.problem.C, run.problem.ridge

    def change(move: Floats) -> tuple[float, Floats]:
        product = C.dot(move)
        return gradient.dot(move) + (product.dot(product) + move.dot(ridge * move)) / 2, product

    return backtrack(point, step, change)[0]


def _minimize_on_face(run: Run, point: Point, residual: Residual) -> Minimizer | None:
    """Refine, moving `residual` along. None means that a Cholesky factor was not good enough."""
    faces = run.faces
    step, last = np.zeros(len(point.x)), np.inf
    size = point.length(point.x)
    for _ in range(CORRECTIONS):
        gradient = residual.gradient
        if not faces.sound:
            if residual.norm <= residual.floor:
                return Minimizer(step, gradient, residual, exact_fit=True)
            if not np.any(point.free & (np.abs(gradient) > MARGIN * residual.noise)):
                return Minimizer(step, gradient, residual)
        correction = faces.solve(-gradient)
        decrement = -gradient.dot(correction)
        if decrement >= last / 16:
            break
        step += correction
        if faces.sound and 100 * faces.contraction * point.length(correction) <= ROUNDOFF * size:
            return Minimizer(step, gradient + faces.dot(correction), residual)
        size = max(size, point.length(step))
        if point.overshoot(step) > 1e3 * point.length(correction):
            return Minimizer(step, gradient, residual)  # the face is about to change in any case
        residual.move(correction)
        last = decrement
    if faces.sound or faces.orthogonal:
        return Minimizer(step, residual.gradient, residual)
    return None
