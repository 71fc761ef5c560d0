"""Block pivoting at full accuracy, from a face that is nearly right.

The minimizer of each face is refined with the Cholesky factor that found the face, if the
corrections shrink with it, and with QR otherwise. Multipliers are read at the minimizer before it
is rounded, so they count down to what rounding the data would cause, not merely what rounding x
does. Variables are released only at minimizers, as in Algorithm 5.4 of Adlers (1998).
"""

import numpy as np
from numpy.typing import NDArray

from boxqp.methods.least_squares._extended import Residual
from boxqp.methods.least_squares._point import Point
from boxqp.methods.least_squares._refinement import MARGIN, Minimizer, refine
from boxqp.methods.least_squares.faces import ROUNDOFF, FaceSolver
from boxqp.methods.least_squares.run import Run

DEGENERATE = 1e-10  # relative overshoot that is taken for a variable that belongs on its bound

Indices = NDArray[np.intp]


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
        minimizer = refine(faces, point, residual)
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
                if overshoot and faces.sound:
                    point.bind_within(2 * overshoot)  # as below, but too little to solve again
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
    noise = minimizer.residual.noise
    pulled = point.pulled(minimizer.gradient, 0.0, noise, MARGIN)
    if not len(pulled):
        return pulled
    wider = point.free.copy()
    wider[pulled] = True
    if not faces.known_sound(wider):
        return pulled[:0] if minimizer.exact_fit else pulled
    # Releasing a multiplier changes Cx by no more than itself over the least singular value.
    threshold = MARGIN * ROUNDOFF * point.length(point.x) * faces.sound_least**0.5
    return point.pulled(minimizer.gradient, threshold, noise, MARGIN)


def _revisits(point: Point, visited: set[int]) -> bool:
    count = len(visited)
    visited.add(hash((point.free.tobytes(), (point.x == point.lb).tobytes())))
    return len(visited) == count
