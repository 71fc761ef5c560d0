"""Judge a point by the optimality conditions, from the program's own derivatives alone.

As for a QP, no scale depends on the multipliers. A multiplier counts only on a limit that the
point has reached, so one that belongs elsewhere shows in the dual residual.
"""

from dataclasses import dataclass

import numpy as np

from boxqp.core.candidate import Candidate, Claim
from boxqp.inputs.assembly import assemble
from boxqp.linalg._deadline import Deadline
from boxqp.linalg.types import Flags, Floats, Sides
from boxqp.nonlinear.differences import PRECISE_STEP
from boxqp.nonlinear.matrices import AnyMatrix, diagonal, largest, scaled
from boxqp.nonlinear.program import EPSILON, Point, Program
from boxqp.result import Status
from boxqp.settings import Settings
from boxqp.verify.verifier import Verifier

FLAT = 1e-7  # curvature this small, relative to the largest, is within the error of x and y
MOST_BLUR = 1e3  # times tol: differences with more rounding than this show nothing


@dataclass(frozen=True, slots=True, eq=False)
class Figures:
    """Multipliers and residuals at a point. `gradient` is g + J'y + z."""

    y: Floats
    z: Floats
    gradient: Floats
    primal: float
    dual: float
    complementarity: float
    active_rows: Sides
    active_bounds: Sides

    @property
    def worst(self) -> float:
        return max(self.primal, self.dual, self.complementarity)


def infeasibility(point: Point) -> float:
    """The largest violation of a row, beyond the rounding in its terms."""
    return float((point.violation - point.row_rounding).max(initial=0.0))


def measure(program: Program, point: Point, y: Floats, tol: float) -> Figures:
    x, c = point.x, point.c
    size = np.maximum(np.minimum(1.0, point.row_slope), point.row_size)
    near = tol * size + point.row_rounding
    near[program.l == program.u] = np.inf
    y, active_rows, row_gap = _keep_reached(y, c - program.l, program.u - c, near)
    force = point.g + point.J.T @ y
    z, active_bounds, bound_gap = _keep_reached(
        -force, x - program.lb, program.ub - x, tol * point.units
    )
    gap = np.abs(y) @ row_gap + np.abs(z) @ bound_gap
    return Figures(
        y,
        z,
        force + z,
        infeasibility(point),
        max(largest(force + z), _unknowable(program, point, y, tol)) / point.gradient_size,
        float(gap / max(1.0, abs(point.f), float(np.abs(point.g) @ point.units))),
        active_rows,
        active_bounds,
    )


def _unknowable(program: Program, point: Point, y: Floats, tol: float) -> float:
    """Rounding under which a small residual means nothing.

    At a cusp, huge multipliers cancel in J'y. Next to a huge value, differences vanish.
    """
    blur = largest(_difference_rounding(program, point, y))
    cancelled = EPSILON * largest(abs(point.J).T @ np.abs(y))
    return max(cancelled, blur if blur > MOST_BLUR * tol * point.gradient_size else 0.0)


def _difference_rounding(program: Program, point: Point, y: Floats) -> Floats:
    sizes = np.r_[abs(point.f), np.abs(y) * (np.abs(point.c) + point.row_size)]
    return 4 * EPSILON * (sizes @ program.differenced) / (PRECISE_STEP * point.units)


def _keep_reached(
    multipliers: Floats, above_lower: Floats, below_upper: Floats, near: Floats
) -> tuple[Floats, Sides, Floats]:
    """The multipliers of limits that are reached, those limits, and how far short of them."""
    at_lower, at_upper = above_lower <= near, below_upper <= near
    kept = np.where(np.where(multipliers > 0, at_upper, at_lower), multipliers, 0.0) + 0.0
    sides = np.where(at_lower & ~(at_upper & (kept > 0)), -1, at_upper).astype(np.int8)
    gap = np.where(kept > 0, below_upper, np.where(kept < 0, above_lower, 0.0))
    return kept, sides, np.maximum(gap, 0.0)


def is_rounding(program: Program, point: Point, figures: Figures, H: AnyMatrix, tol: float) -> bool:
    """Whether the dual residual is within `tol` but for what floating point cannot resolve.

    That is the gradient's change over the last digits of x, and the rounding in differences.
    """
    noise = 16 * EPSILON * (abs(H) @ np.abs(point.x))
    noise += _difference_rounding(program, point, figures.y)
    excess = largest(np.maximum(np.abs(figures.gradient) - noise, 0.0))
    return max(excess, _unknowable(program, point, figures.y, tol)) <= tol * point.gradient_size


def examine_second_order(
    program: Program, point: Point, figures: Figures, H: AnyMatrix, deadline: Deadline
) -> Status | None:
    """The status of a first-order point with exact Hessian H, or None at a saddle.

    The QP verifier decides, on the local model with the residuals taken out.
    """
    units, n = point.units, len(point.x)
    P = scaled(units, H, units)
    if not largest(P):
        return Status.LOCALLY_OPTIMAL
    norms = point.row_reach
    A = scaled(1 / norms, point.J, units)
    y, z = figures.y * norms / largest(P), figures.z * units / largest(P)
    # A multiplier that is only rounding must not hide a way off its limit.
    y, z = (np.where(np.abs(v) > 1e-3 * FLAT, v, 0.0) for v in (y, z))
    l, u = _local_limits(figures.active_rows, program.l == program.u, np.inf)
    lb, ub = _local_limits(figures.active_bounds, program.lb == program.ub, 1.0)
    P = P / largest(P) + diagonal(np.full(n, FLAT))
    model = assemble(P, -(A.T @ y + z), A, l, u, lb, ub)
    candidate = Candidate(np.zeros(n), y, z, Claim.SOLVED)
    verdict = Verifier(Settings(tol=1e-4)).judge(model, candidate, deadline)
    if verdict.lower_point is not None:
        return None
    proved = verdict.status in (Status.OPTIMAL, Status.LOCALLY_OPTIMAL)
    return Status.LOCALLY_OPTIMAL if proved else Status.STATIONARY


def _local_limits(sides: Sides, fixed: Flags, far: float) -> tuple[Floats, Floats]:
    return np.where(fixed | (sides < 0), 0.0, -far), np.where(fixed | (sides > 0), 0.0, far)
