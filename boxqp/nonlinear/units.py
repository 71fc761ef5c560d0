"""Find each variable's typical size, so that no step or test depends on the user's units.

The start says most. A variable that starts at zero takes its size from its bounds, and from the
move that would matter to the functions it is in.
"""

from dataclasses import replace

import numpy as np

from boxqp.core.nonlinear.conditions import bend_of
from boxqp.core.nonlinear.matrices import SMALL, coordinates, largest
from boxqp.core.nonlinear.program import ROUNDING, Point, Program
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Floats

MOST_TRIED = 100  # variables whose sizes are put to the test, at a few evaluations each
CREDIBLE = 1e12  # a suggestion beyond this or its inverse comes from rounding, as in sin(pi)
ROUNDS = 3  # in which sizes pass from one variable to the next through the rows
NEGLIGIBLE = 1e-4  # of the size that the functions suggest: a start below this stands for zero
DOUBTFUL = 1e3  # a larger suggestion is put to the test, even if a Hessian bears it out


def with_stated_sizes(program: Program, x0: Floats) -> Program:
    """The program with the sizes that the start and the bounds give, or else one."""
    size = np.where(x0 != 0, np.abs(x0), np.minimum(_bound_sizes(program), 1.0))
    return replace(program, typical=size)


def with_typical_sizes(program: Program, point: Point) -> Program:
    start, ceiling = np.minimum(np.abs(point.x), program.width), _bound_sizes(program)
    H = program.hessian(point, 1.0, np.zeros(len(point.c)))[0]
    sizes = start
    for _ in range(ROUNDS):
        suggested = _suggested_sizes(program, replace(point, units=sizes), H)
        sizes = np.where(sizes > 0, sizes, np.nan_to_num(np.minimum(suggested, ceiling)))
        if sizes.all():
            break
    # Without Hessians, a slope next to a stationary point suggests a move that is far too long.
    doubtful = program.unknown.any() | (sizes > DOUBTFUL) | ((sizes == 0) & (len(sizes) <= SMALL))
    probe = replace(point, units=start)
    for j in np.flatnonzero((start == 0) & doubtful & (program.lb < program.ub))[:MOST_TRIED]:
        sizes[j] = _tried_size(program, probe, j, sizes[j] or min(ceiling[j], CREDIBLE))
    sizes = np.where(sizes > 0, sizes, np.where(np.isfinite(ceiling), ceiling, 1.0))
    # Such a start is left by rounding, or was put just inside a bound.
    negligible = (start > 0) & (start < NEGLIGIBLE * suggested)
    raised = np.maximum(start, np.fmin(np.fmin(suggested, ceiling), 1.0))
    return replace(program, typical=np.where(negligible, raised, sizes))


def _tried_size(program: Program, point: Point, j: int, most: float) -> float:
    """The move from zero, up to `most`, that changes a function by its own size.

    It is zero if no move changes anything so.
    """
    direction = np.zeros(len(point.x))
    direction[j] = 1.0 if program.ub[j] >= -program.lb[j] else -1.0
    values = np.r_[point.f, point.c]
    slopes = np.abs(np.r_[point.g @ direction, point.J.dot(direction)])
    sizes = np.r_[max(abs(point.f), largest(point.g * point.units)), _row_sizes(program, point)]

    def is_long(move: float) -> bool:
        try:
            with np.errstate(all="ignore"):
                trial = program.evaluate(
                    np.clip(point.x + move * direction, program.lb, program.ub)
                )
        except (ArithmeticError, ValueError):  # as `math` raises, at a point that nobody asked for
            return True
        if trial is None:
            return True
        change = np.abs(np.r_[trial.f, trial.c] - values) - ROUNDING * np.abs(values)
        # A constant term inflates a size, but not the move at which a real slope ceases to hold.
        bent = (move >= 1) & (change > 2 * slopes * move) & (NEGLIGIBLE * change < slopes * move)
        return bool((bent | ((sizes > 0) & (change > sizes))).any())

    move = min(1.0, most)
    if is_long(move):
        while move > 1 / CREDIBLE and is_long(move / 10):
            move /= 10
        return move if move > 1 / CREDIBLE else 0.0
    while (move := 10 * move) < most and not is_long(move):
        pass
    return min(move, most) if move < CREDIBLE else 0.0


def _row_sizes(program: Program, point: Point) -> Floats:
    gaps = np.minimum(np.abs(point.c - program.l), np.abs(point.c - program.u))
    return np.maximum(point.row_slope, np.nan_to_num(gaps, posinf=0.0))


def _bound_sizes(program: Program) -> Floats:
    """The larger of each variable's finite bounds, in magnitude; infinite if that is zero."""
    sizes = np.nan_to_num(np.abs([program.lb, program.ub]), posinf=0.0).max(axis=0)
    return np.where(sizes > 0, sizes, np.inf)


def _suggested_sizes(program: Program, point: Point, H: Matrix) -> Floats:
    """The geometric mean of the moves that change a function by its own size; NaN for none.

    `point.units` is zero for the variables whose size is not yet known.
    """
    n, known = len(point.x), point.units
    row_sizes = _row_sizes(program, point)
    rows, columns = coordinates(point.J)
    bend, curvature, slope = bend_of(H, point), np.abs(H.diagonal()), np.abs(point.g)
    change = max(largest(slope * known), largest(bend * known))
    size = change or abs(point.f)  # the last resort, since a constant term would inflate it
    with np.errstate(all="ignore"):
        moves = np.fmin(size / np.maximum(slope, bend), np.sqrt(size / curvature))
        moves = moves if change else np.where(slope * curvature > 0, slope / curvature, moves)
        logs = np.log(np.r_[row_sizes[rows] / np.abs(point.J.data.ravel()), moves])
        credible = np.abs(logs) < np.log(CREDIBLE)
        columns, logs = np.r_[columns, np.arange(n)][credible], logs[credible]
        return np.exp(np.bincount(columns, logs, n) / np.bincount(columns, minlength=n))
