"""Mehrotra's predictor-corrector with multiple corrections (Adlers 1998, section 6).

Each finite bound has a slack s > 0 and a multiplier v > 0. With the sign e = 1 for a lower bound
and -1 for an upper one, Newton's method for g = sum(e v) and s v = t reduces to

    (C'C + diag(sum(v / s))) dx = -g + sum(e t / s),    ds = e dx,    dv = t / s - v - v ds / s.

The predictor has t = 0. The correctors have t = sigma mu - ds dv, with mu the mean of s v,
sigma = (mu_predicted / mu)^3, and ds dv from the direction before; they are repeated with one
factor while they reduce the gap (Algorithm 6.2). The iteration only has to tell which bounds are
active: `finish` then solves on that face.
"""

from functools import partial

import numpy as np

from boxqp.linalg.types import Floats
from boxqp.methods.least_squares._extended import Residual
from boxqp.methods.least_squares._point import Point
from boxqp.methods.least_squares._slacks import Direction, Slacks
from boxqp.methods.least_squares.run import Run

CORRECTIONS = 3
TO_BOUNDARY = 0.9995
MOST_ITERATIONS = 100


class CentralPath:
    """An iterate strictly inside the box of `point`, which it keeps up to date."""

    def __init__(self, run: Run, point: Point) -> None:
        self._run, self._point = run, point
        self._movable = point.lb < point.ub
        lower = np.flatnonzero(self._movable & np.isfinite(point.lb))
        upper = np.flatnonzero(self._movable & np.isfinite(point.ub))
        self._variable = np.concatenate([lower, upper], dtype=np.int64)
        self._sign = np.repeat([1.0, -1.0], [len(lower), len(upper)])
        self._bound = np.concatenate([point.lb[lower], point.ub[upper]])
        self._norms = np.where(self._movable, point.norms, 1.0)
        self._shrinking = np.zeros(len(self._variable), bool)
        self._step_inside()

    def _step_inside(self) -> None:
        """Start near the point, at distances that do not depend on the scaling of the data."""
        point, norms, variable = self._point, self._norms, self._variable
        slopes = self._run.problem.gradient(point.x) / norms
        typical = max(_mean_size(point.x * norms, self._movable), _mean_size(slopes, self._movable))
        self._scale = typical or 1.0
        margin = np.minimum(0.3 * self._scale / norms, 0.3 * (point.ub - point.lb))
        self._x = np.clip(point.x, point.lb + margin, point.ub - margin)
        slack = np.maximum(self._sign * (self._x[variable] - self._bound), margin[variable])
        self._residual = Residual(self._run.problem, self._x)
        gradient = self._residual.gradient
        force = max(_mean_size(gradient / norms, self._movable), 1e-3 * self._scale)
        pressure = np.maximum(self._sign * gradient[variable], 0) + force * norms[variable]
        multiplier = pressure * margin[variable] / slack
        self._slacks = Slacks(len(norms), variable, self._sign, slack, multiplier)
        self._first_mu = self._slacks.mu

    def follow(self, reduction: float, careful: bool) -> None:
        """Iterate until mu has fallen by `reduction`, and put the point on the likely face.

        Unless `careful`, it stops early where it would need QR.
        """
        run, point = self._run, self._point
        if not len(self._variable):
            point.free[:] = self._movable
            return
        for _ in range(MOST_ITERATIONS):
            run.count()
            self._factorize(careful)
            # Damped steps lower mu but not the gradient, which leads away from the path.
            if not (careful or run.faces.sound):
                break
            direction = self._direction()
            if not direction.length > 1e-8:
                break
            self._take(direction, TO_BOUNDARY * direction.length)
            np.clip(self._x, point.lb, point.ub, out=point.x)
            run.report(point.x)
            if self._slacks.mu <= reduction * self._first_mu:
                break
        point.free[:] = self._movable
        # A bound is active if its slack is vanishing faster than its multiplier.
        width = (point.ub - point.lb)[self._variable]
        active = self._shrinking & (2 * self._slacks.slack <= width)
        point.free[self._variable[active]] = False
        point.x[self._variable[active]] = self._bound[active]

    def _factorize(self, careful: bool) -> None:
        # Where the solutions are unbounded so is the central path (Lemma 6.1). A proximal term
        # that vanishes with mu keeps the iterates from running along it.
        barrier = self._slacks.barrier()
        barrier += 1e-4 * self._slacks.mu * np.square(self._norms / self._scale)
        self._run.faces.factorize(self._movable, self._run.monitor, careful, barrier)

    def _direction(self) -> Direction:
        newton = partial(self._slacks.newton, self._run.faces.solve, self._residual.gradient)
        mu, predictor = self._slacks.mu, newton(0.0)
        target = mu * min(predictor.mu / mu, 1.0) ** 3
        best = newton(target, predictor)
        for _ in range(CORRECTIONS - 1):
            direction = newton(target, best)
            if not direction.mu < best.mu or direction.length < best.length:
                break
            best = direction
        if best.length < 0.1 or best.mu > mu:
            # The second-order term misleads far from the path, so centre without it.
            best = newton(0.5 * mu)
        return best

    def _take(self, direction: Direction, length: float) -> None:
        self._shrinking = self._slacks.take(direction, length)
        step = length * direction.x
        self._x = self._x + step
        self._residual.move(step)


def _mean_size(vector: Floats, where: np.ndarray) -> float:
    return float(np.abs(vector[where]).sum()) / max(int(np.count_nonzero(where)), 1)
