"""A nonlinear program: minimize f(x) subject to l <= c(x) <= u and lb <= x <= ub."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from boxqp.linalg.types import Flags, Floats
from boxqp.nonlinear.matrices import AnyMatrix, is_finite, largest, row_norms

EPSILON = float(np.finfo(float).eps)
STEEP = 1e3  # stands in for an infinite slope, relative to the largest finite one


class Functions(Protocol):
    """The functions of a program. Results are the caller's to keep, and need not be finite."""

    def values(self, x: Floats) -> tuple[float, Floats]:
        """f and c."""

    def derivatives(self, x: Floats, precise: bool) -> tuple[Floats, AnyMatrix]:
        """The gradient of f and the Jacobian of c. Differences may be rough unless `precise`."""

    def hessian(self, x: Floats, weight: float, y: Floats) -> AnyMatrix:
        """The Hessian of weight * f + y'c, without the terms whose Hessians are unknown."""


@dataclass(frozen=True, slots=True, eq=False)
class Program:
    """Functions and limits. Absent limits are infinite.

    Attributes:
        linear: Which rows of c are known to be linear.
        unknown: Which of f (first) and the rows of c have no Hessian given.
        differenced: Which of them have finite differences for a gradient.
    """

    functions: Functions
    l: Floats
    u: Floats
    lb: Floats
    ub: Floats
    linear: Flags
    unknown: Flags
    differenced: Flags

    @classmethod
    def exact(
        cls, functions: Functions, l: Floats, u: Floats, lb: Floats, ub: Floats, linear: Flags
    ) -> "Program":
        """A program with every derivative given."""
        none = np.zeros(1 + len(l), dtype=bool)
        return cls(functions, l, u, lb, ub, linear, none, none)

    def violation(self, c: Floats) -> Floats:
        return np.maximum(0.0, np.maximum(self.l - c, c - self.u))

    def meets_bound(self, x: Floats, moved: Floats) -> bool:
        """Whether the move from x takes a variable onto a bound."""
        return bool((((moved == self.lb) | (moved == self.ub)) & (moved != x)).any())

    def evaluate(self, x: Floats) -> "Trial | None":
        """The values at x, or None if one of them is not finite."""
        f, c = self.functions.values(x)
        if not (np.isfinite(f) and np.isfinite(c).all()):
            return None
        return Trial(x, f, c, self.violation(c))

    def differentiate(self, trial: "Trial", precise: bool) -> "Point | None":
        """The values with their derivatives, or None if one of those is not finite."""
        g, J = self.functions.derivatives(trial.x, precise)
        steep = np.where(g > 0, trial.x == self.lb, trial.x == self.ub) & np.isinf(g)
        if steep.any():
            g = np.where(steep, np.sign(g) * STEEP * max(1.0, largest(g[~steep])), g)
        if not (is_finite(g) and is_finite(J)):
            return None
        return Point(trial.x, trial.f, trial.c, trial.violation, g, J, steep)


@dataclass(frozen=True, eq=False)
class Trial:
    """A point within the bounds, with its function values."""

    x: Floats
    f: float
    c: Floats
    violation: Floats


@dataclass(frozen=True, eq=False)
class Point(Trial):
    """A point with first derivatives.

    Attributes:
        steep: The variables held on a bound by an infinite slope, as sqrt(x) holds x at zero.
            Their entries of `g` are large but finite.
    """

    g: Floats
    J: AnyMatrix
    steep: Flags

    @cached_property
    def gradient_size(self) -> float:
        return max(1.0, largest(self.g[~self.steep]))

    @cached_property
    def objective_rounding(self) -> float:
        return float(16 * EPSILON * (abs(self.f) + np.abs(self.g) @ np.abs(self.x)))

    @cached_property
    def units(self) -> Floats:
        """The length in which each variable's step is measured."""
        return np.maximum(1.0, np.abs(self.x))

    @cached_property
    def row_size(self) -> Floats:
        """The size of each row's terms."""
        return abs(self.J) @ np.abs(self.x)

    @cached_property
    def row_rounding(self) -> Floats:
        return 16 * EPSILON * (self.row_size + np.abs(self.c))

    @cached_property
    def row_slope(self) -> Floats:
        """The most that a unit step of one variable changes each row."""
        return row_norms(self.J, self.units)

    @cached_property
    def row_reach(self) -> Floats:
        """A positive unit for each row's violation."""
        reach = np.maximum(self.row_slope, self.violation)
        return np.where(reach > 1e-100, reach, 1.0)
