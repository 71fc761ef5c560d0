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
from numpy.typing import NDArray

from boxqp.linalg.types import Floats
from boxqp.methods.least_squares._extended import Residual
from boxqp.methods.least_squares._point import Point
from boxqp.methods.least_squares.faces import ROUNDOFF, FaceSolver
from boxqp.methods.least_squares.run import Run

MARGIN = 8  # multiples of the rounding error that still count as rounding
DEGENERATE = 1e-10  # relative overshoot that is taken for a variable that belongs on its bound
CORRECTIONS = 20

Indices = NDArray[np.intp]


@dataclass(slots=True, eq=False)
class Minimizer:
    """The minimizer of a face.

    Attributes:
        step: The way to it, which may leave the box.
        residual: The residual there, or one `last_correction` away.
        converged: False if the factor was too poor for the corrections to reach it.
    """

    step: Floats
    gradient: Floats
    residual: Residual
    converged: bool = True
    last_correction: Floats | None = None

    @property
    def exact_fit(self) -> bool:
        return self.residual.norm <= self.residual.floor


def finish(run: Run, point: Point, most: int, careful: bool) -> Minimizer | None:
    """Move to the solution, or return None after `most` changes of face.

    Unless `careful`, it also returns None when it meets a face that needs QR.
    """
    faces, snaps, needs_qr = run.faces, 2, False
    lowest, best = np.inf, point.x
    visited: set[int] = set()
    for _ in range(most + 1):
        if not faces.holds(point.free):
            run.count()
        faces.factorize(point.free, run.monitor, needs_qr)
        residual = Residual(run.problem, point.x)
        slope = residual.gradient
        if needs_qr and residual.norm < lowest:
            lowest, best = residual.norm, point.x.copy()
        elif needs_qr and residual.norm > lowest + 100 * residual.floor:
            point.x[:] = best  # even QR has no digits left
            return None
        minimizer = _minimize_on_face(run, point, residual)
        if not minimizer.converged and not needs_qr:
            if not careful:
                return None
            needs_qr = True
            continue
        step = minimizer.step
        size, overshoot = point.length(point.x), point.overshoot(step)
        if overshoot <= MARGIN * ROUNDOFF * size:
            point.advance(step, 1.0, np.inf)
            released = _wrongly_bound(faces, point, minimizer)
            # In exact arithmetic no face comes twice, so if one does, rounding is all that remains.
            if not len(released) or _revisits(point, visited):
                return minimizer if minimizer.converged else None
            point.free[released] = True
        elif snaps and faces.sound and overshoot <= DEGENERATE * size:
            # Noise scatters degenerate variables to both sides of their bounds. Binding only
            # those outside would halve their number with each factorization.
            snaps -= 1
            point.advance(step, 1.0, 0.0)
            point.bind_within(2 * overshoot)
        else:
            point.advance(step, point.backtrack(step, slope, run.problem.curvature), 0.0)
        run.report(point.x)
    return None


def _wrongly_bound(faces: FaceSolver, point: Point, minimizer: Minimizer) -> Indices:
    """The variables whose release would gain more than rounding the data could lose."""
    noise = MARGIN * minimizer.residual.noise
    pulled = point.pulled(minimizer.gradient, 0.0, noise)
    if not len(pulled):
        return pulled
    wider = point.free.copy()
    wider[pulled] = True
    if not faces.known_sound(wider):
        return pulled[:0] if minimizer.exact_fit else pulled
    # Releasing a multiplier changes Cx by no more than itself over the least singular value.
    threshold = MARGIN * ROUNDOFF * point.length(point.x) * faces.sound_least**0.5
    return point.pulled(minimizer.gradient, threshold, noise)


def _revisits(point: Point, visited: set[int]) -> bool:
    count = len(visited)
    visited.add(hash((point.free.tobytes(), (point.x == point.lb).tobytes())))
    return len(visited) == count


def _minimize_on_face(run: Run, point: Point, residual: Residual) -> Minimizer:
    """Refine, moving `residual` along."""
    faces = run.faces
    step, last = np.zeros(len(point.x)), np.inf
    size = point.length(point.x)
    # A correction below this leaves no error in x, and its product with C'C needs no extension.
    final = min(ROUNDOFF / (100 * faces.contraction), 1e-9) if faces.sound else -1.0
    for _ in range(CORRECTIONS):
        gradient = residual.gradient
        if not faces.sound and (
            residual.norm <= residual.floor
            or not np.any(point.free & (np.abs(gradient) > MARGIN * residual.noise))
        ):
            return Minimizer(step, gradient, residual)
        correction = faces.solve(-gradient)
        decrement = -gradient.dot(correction)
        if not decrement < last / 16:
            break
        step += correction
        length = point.length(correction)
        if length <= final * size:
            return Minimizer(step, gradient + faces.dot(correction), residual, True, correction)
        size = max(size, point.length(step))
        if point.overshoot(step) > 1e3 * length:
            return Minimizer(step, gradient, residual)  # the face is about to change in any case
        residual.move(correction)
        last = decrement
    return Minimizer(step, residual.gradient, residual, faces.sound or faces.orthogonal)
