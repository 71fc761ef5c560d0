"""The points from which the stages begin."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from boxqp.core.monitor import Monitor
from boxqp.core.nonlinear.matrices import diagonal, is_finite, magnitudes
from boxqp.core.nonlinear.program import Point, Program
from boxqp.linalg.types import Flags, Floats, Sides
from boxqp.nonlinear.barrier.limits import PUSH, pushed_inside
from boxqp.nonlinear.subproblem import Subproblem
from boxqp.nonlinear.units import with_stated_sizes, with_typical_sizes
from boxqp.settings import Settings

SLIGHT = 0.1  # a violation that a step of this length mends
# Where a function is undefined on a bound, a projection keeps the widest that the rows allow.
MARGINS = 0.0, 1e-1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7


class Earlier(NamedTuple):
    """A solution of a similar program, or only a guess at its rows' multipliers."""

    y: Floats
    x: Floats | None = None
    z: Floats | None = None

    def sides(self, program: Program, start: Floats) -> Sides:
        """The active set to try first. A bound that has moved still counts, unless x has too."""
        bounds = (start == program.ub) * 1 - (start == program.lb)
        if self.x is not None and self.z is not None:
            unmoved = (self.z != 0) & (start == np.clip(self.x, program.lb, program.ub))
            bounds = np.where(unmoved, np.sign(self.z), bounds)
        return np.concatenate([bounds, np.sign(self.y)]).astype(np.int8)


class UndefinedStart(ValueError):
    """A function or a derivative is not finite at the start. `row` is None for the objective."""

    def __init__(self, row: int | None, derivative: bool) -> None:
        self.row, self.derivative = row, derivative
        super().__init__(self.describe("the objective" if row is None else f"constraint {row}"))

    def describe(self, name: str) -> str:
        return (
            f"{'the gradient of ' if self.derivative else ''}{name} is not finite at the starting"
            " point: start where it is defined, or set bounds that keep it so"
        )


def begin(program: Program, x0: Floats, typical: Floats | None) -> tuple[Program, Point]:
    """The program with its typical sizes, unless they are known, and its first point."""
    x = np.clip(x0, program.lb, program.ub)
    if typical is not None:
        program = replace(program, typical=typical)
        return program, _first_point(program, x)
    program = with_stated_sizes(program, x)
    point = _first_point(program, x)
    program = with_typical_sizes(program, point)
    return program, replace(point, units=program.units(point.x))


def _first_point(program: Program, x: Floats) -> Point:
    """x or, where a function such as log is undefined on a bound, a point just inside."""
    for push in 0.0, PUSH:
        start = pushed_inside(x, program.lb, program.ub, push * program.units(x))
        if point := program.differentiate(trial := program.evaluate(start), False):
            return point
    f, c = program.functions.values(start)
    if trial is not None:
        g, J, *_ = program.functions.derivatives(start, program.units(start), False)
        f, c = 0.0 if is_finite(g) else np.nan, magnitudes(J).dot(np.ones(len(x)))
    row = int(np.argmin(np.isfinite(c))) if np.isfinite(f) else None
    raise UndefinedStart(row, derivative=trial is not None)


def off_bounds(program: Program, point: Point, push: float) -> Point | None:
    """The point, moved inside its bounds by this share of a unit; None if it is undefined there."""
    x = pushed_inside(point.x, program.lb, program.ub, push * point.units)
    if ((x == program.lb) != (x == program.ub)).any():
        return None  # the bounds are neighbours in floating point
    if np.array_equal(x, point.x) and not program.differenced:
        return point
    return program.differentiate(program.evaluate(x))


def jolted(program: Program, point: Point, x: Floats, size: float, seed: int) -> Point:
    """x, moved at random by up to this share of a unit; or the point, if that is undefined."""
    x = x + size * point.units * np.random.default_rng(seed).uniform(-1, 1, len(x))
    x = pushed_inside(x, program.lb, program.ub, size * point.units)
    return program.differentiate(program.evaluate(x)) or point


def on_linear_rows(
    program: Program, point: Point, resumed: bool, settings: Settings, monitor: Monitor
) -> tuple[Point, Flags]:
    """The nearest point that meets the linear rows, and the rows that it meets."""
    missed = program.linear & (point.violation > point.row_rounding)
    # Next to an earlier solution the first step meets them, which saves a subproblem.
    slight = resumed & (point.violation <= SLIGHT * point.row_slope)
    if slight[missed].all():
        return point, program.linear & ~missed
    projection = Subproblem(settings)
    rho, distance = np.where(program.linear, np.inf, 0.0), diagonal(point.units**-2)
    for margin in MARGINS:
        projection.pose(program, point, np.zeros(len(point.x)), distance, 1.0, margin)
        step = projection.solve(rho, np.inf, monitor)
        if step is None:
            if margin:
                continue
            break
        if reached := program.differentiate(program.evaluate(step.x), False):
            return reached, program.linear
        if not program.meets_bound(point.x, step.x):
            break
    return point, np.zeros_like(missed)
