"""The first-order conditions at a point of a nonlinear program, in figures that need no units.

An entry of g + J'y + z is a slope: a change in the objective over a change in one variable. So it
is measured against the objective's scale over that variable's unit. That scale is what the free
variables do to the objective within their units; no multiplier and no slope against a bound adds
to it. A unit taken from a tiny start would still excuse any slope. So the entry must also be small
beside what could cancel it: its own curvature, and the active rows that the variable is in.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from boxqp.core.nonlinear.matrices import largest, magnitudes
from boxqp.core.nonlinear.program import EPSILON, ROUNDING, Point, Program
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Floats, Sides

SPREAD = 1e4  # between two scales that apply to one residual, at the most
MOST_BLUR = 1e-3  # of a variable's unit: differences that place it less well show nothing
# In units. Over a shorter secant, errors pass for curvature; a longer one is not local.
SECANTS = 1e-6, 0.1
TINY = 1e-300


@dataclass(frozen=True, slots=True, eq=False)
class Figures:
    """Multipliers and relative residuals at a point.

    Attributes:
        scale: The objective's scale.
        plain_dual: The largest entry of g + J'y + z as Ipopt and SLSQP measure it, in the user's
            units. No status depends on it.
        cusp: The part of `dual` that is rounding in J'y, which huge multipliers make large.
    """

    objective: float
    violation: Floats
    y: Floats
    z: Floats
    primal: float
    dual: float
    complementarity: float
    active_rows: Sides
    active_bounds: Sides
    scale: float
    plain_dual: float
    cusp: float

    @property
    def worst(self) -> float:
        return max(self.primal, self.dual, self.complementarity)


def row_errors(point: Point) -> Floats:
    """Each row's violation beyond rounding, over the size of its terms.

    Modelers check a row by its plain value, so large terms excuse less than in proportion.
    """
    size = np.maximum(point.row_size, point.row_reach)
    excess = np.maximum(point.violation - point.row_rounding, 0.0)
    return excess / np.minimum(size, np.maximum(1.0, size / SPREAD))


def infeasibility(point: Point) -> float:
    return float(row_errors(point).max(initial=0.0))


def bend_of(H: Matrix, point: Point) -> Floats:
    """How much each entry of the Lagrangian's gradient can change within the variables' units."""
    return magnitudes(H).dot(point.units)


def secant_bend(point: Point, y: Floats, others: Iterable[Point]) -> Floats:
    """A lower estimate of `bend_of`, from the slopes at points nearby."""
    bend, here = np.zeros(len(point.x)), point.lagrangian_gradient(y)
    for other in others:
        if SECANTS[0] <= (distance := largest((other.x - point.x) / point.units)) <= SECANTS[1]:
            change = np.abs(other.lagrangian_gradient(y) - here) - other.blur(y) - point.blur(y)
            bend = np.maximum(bend, change / distance)
    return bend


def measure(
    program: Program, point: Point, y: Floats, bend: Floats, tol: float, lenient: bool = False
) -> Figures:
    """The figures with those of the multipliers y whose limits are reached.

    A method aims at the strict figures. The `lenient` ones allow for what floating point and finite
    differences cannot resolve, and for a degenerate limit that is only nearly reached.
    """
    x, g, units, near = point.x, point.g, point.units, tol**0.5 if lenient else tol
    above, below = x - program.lb, program.ub - x
    if not g[np.where(g > 0, above, below) > 0].any():
        y = np.zeros(len(y))  # the bounds alone hold the point, so y could only be noise
    row_near = near * np.maximum(point.row_slope, point.row_size) + point.row_rounding
    row_near[program.equations] = np.inf
    y, rows, row_gap = _keep_reached(y, point.c - program.l, program.u - point.c, row_near)
    force = point.lagrangian_gradient(y)
    z, bounds, bound_gap = _keep_reached(-force, above, below, near * units)

    free = (z == 0) & ~point.steep
    slope = largest((g * units)[free])
    curve = largest((bend * units)[free])
    scale = max(slope, min(curve, max(abs(point.f), curve / SPREAD)))
    cancelling = bend + point.J_sizes.transposed_dot((rows != 0) * (scale / point.row_reach))
    spread = min(SPREAD, max(1.0, 1 / (SPREAD * tol)))  # a loose tol must not compound with it
    sizes = np.abs(g) + np.minimum(scale / units, spread * cancelling) + TINY

    residual = np.abs(force + z)
    plain_dual = largest(residual) / max(1.0, largest(g[~point.steep]))
    if lenient:
        residual = residual - ROUNDING * bend * np.maximum(1.0, np.abs(x) / units)
    if point.errors is not None:
        blur = point.blur(y)
        blur[np.abs(z) > blur] = 0.0  # the bound holds the variable whatever the error is
        telling = blur <= np.maximum(MOST_BLUR * cancelling, tol * sizes)
        residual = np.where(telling, residual - lenient * blur, np.maximum(residual, blur))
    # At a cusp, huge multipliers cancel in J'y, and a small residual means nothing.
    cancelled = EPSILON * largest(point.J_sizes.transposed_dot(np.abs(y)) * units)
    cusp = min(1.0, cancelled / max(abs(point.f), point.objective_reach))

    gaps = largest(y * np.maximum(row_gap - point.row_rounding, 0.0)), largest(z * bound_gap)
    complementarity = max(gaps) / (scale or largest(g * units) + TINY)
    primal, dual = (
        infeasibility(point),
        largest(np.maximum(residual, 0.0) / np.maximum(sizes, residual)),
    )
    dual = max(dual, cusp)
    return Figures(
        point.f,
        point.violation,
        y,
        z,
        primal,
        dual,
        complementarity,
        rows,
        bounds,
        scale,
        plain_dual,
        cusp,
    )


def _keep_reached(
    multipliers: Floats, above_lower: Floats, below_upper: Floats, near: Floats
) -> tuple[Floats, Sides, Floats]:
    """The multipliers of limits that are reached, those limits, and how far short of them."""
    at_lower, at_upper = above_lower <= near, below_upper <= near
    kept = np.where(np.where(multipliers > 0, at_upper, at_lower), multipliers, 0.0) + 0.0
    sides = np.where(at_lower & ~(at_upper & (kept > 0)), -1, at_upper).astype(np.int8)
    gap = np.where(kept > 0, below_upper, np.where(kept < 0, above_lower, 0.0))
    return kept, sides, np.maximum(gap, 0.0)
