"""A nonlinear program: minimize f(x) subject to l <= c(x) <= u and lb <= x <= ub."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from boxqp.core.nonlinear.matrices import is_finite, largest, magnitudes, row_norms
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Flags, Floats

EPSILON = float(np.finfo(float).eps)
ROUNDING = 16 * EPSILON  # of a sum of a few terms, relative to their size
STEEP = 1e3  # stands in for an infinite slope, relative to the largest finite one


class Slopes(NamedTuple):
    """The gradient of f and the Jacobian of c. Finite differences also say how good they are.

    Attributes:
        errors: Bounds on the errors in g (row 0) and J.
        noise: The errors in the values of f (first) and c, where they pass rounding.
    """

    g: Floats
    J: Matrix
    errors: Matrix | None = None
    noise: Floats | None = None


class Functions(Protocol):
    """The functions of a program. Results are the caller's to keep, and need not be finite."""

    def values(self, x: Floats) -> tuple[float, Floats]:
        """f and c."""

    def derivatives(self, x: Floats, units: Floats, precise: bool) -> Slopes:
        """Differences take steps in proportion to `units`, and may be rough unless `precise`."""

    def hessian(self, x: Floats, weight: float, y: Floats) -> Matrix:
        """The Hessian of weight * f + y'c, without the terms whose Hessians are unknown."""


@dataclass(frozen=True, eq=False)
class Program:
    """Functions and limits. Absent limits are infinite.

    Attributes:
        linear: Which rows of c are known to be linear.
        unknown: Which of f (first) and the rows of c have no Hessian given.
        differenced: Whether any of them has finite differences for a gradient.
        typical: The size that stands for each variable when it is near zero.
    """

    functions: Functions
    l: Floats
    u: Floats
    lb: Floats
    ub: Floats
    linear: Flags
    unknown: Flags
    differenced: bool = False
    typical: Floats | float = 1.0

    @classmethod
    def exact(
        cls, functions: Functions, l: Floats, u: Floats, lb: Floats, ub: Floats, linear: Flags
    ) -> "Program":
        """A program with every derivative given."""
        return cls(functions, l, u, lb, ub, linear, np.zeros(1 + len(l), dtype=bool))

    @cached_property
    def width(self) -> Floats:
        """The distance between each variable's bounds; infinite for a fixed one."""
        return np.where(self.lb < self.ub, self.ub - self.lb, np.inf)

    @cached_property
    def equations(self) -> Flags:
        return self.l == self.u

    def units(self, x: Floats) -> Floats:
        """The length in which each variable's moves from x are measured."""
        return np.minimum(np.maximum(self.typical, np.abs(x)), self.width)

    def violation(self, c: Floats) -> Floats:
        return np.maximum(0.0, np.maximum(self.l - c, c - self.u))

    def meets_bound(self, x: Floats, moved: Floats) -> bool:
        """Whether the move from x takes a variable onto a bound."""
        return bool((((moved == self.lb) | (moved == self.ub)) & (moved != x)).any())

    def evaluate(self, x: Floats) -> "Trial | None":
        """The values at x, or None if one of them is not finite."""
        f, c = self.functions.values(x)
        if not (np.isfinite(f) and is_finite(c)):
            return None
        return Trial(x, f, c, self.violation(c))

    def differentiate(self, trial: "Trial | None", precise: bool = True) -> "Point | None":
        """The values with their derivatives, or None if one of those is not finite."""
        if trial is None:
            return None
        x, units = trial.x, self.units(trial.x)
        g, J, errors, noise = self.functions.derivatives(x, units, precise)
        if (steep := np.isinf(g)).any():
            steep &= np.where(g > 0, x == self.lb, x == self.ub)
            finite = largest((g * units)[~steep]) or abs(trial.f) or 1.0
            g = np.where(steep, np.sign(g) * STEEP * finite / units, g)
        if not (is_finite(g) and is_finite(J.data)):
            return None
        return Point(x, trial.f, trial.c, trial.violation, g, J, units, steep, errors, noise)

    def hessian(self, point: "Point", weight: float, y: Floats) -> tuple[Matrix, bool]:
        """What is known of the Hessian of weight * f + y'c, and whether that is all of it."""
        key = weight, y.tobytes()
        if (H := point.last_hessian.get(key)) is None:
            point.last_hessian.clear()
            H = point.last_hessian[key] = self.functions.hessian(point.x, weight, y)
        if is_finite(H.data):
            return H, not self.unknown.any()
        # A function such as x^1.5 has a slope on its bound, but no curvature to go by.
        return H.with_values(np.nan_to_num(H.data, posinf=0.0, neginf=0.0)), False


@dataclass(frozen=True, eq=False)
class Trial:
    """A point within the bounds, with its function values."""

    x: Floats
    f: float
    c: Floats
    violation: Floats


@dataclass(frozen=True, eq=False)
class Point(Trial):
    """A point with its `Slopes` and its `Program.units`.

    Attributes:
        steep: The variables held on a bound by an infinite slope, as sqrt(x) holds x at zero.
            Their entries of `g` are large but finite.
    """

    g: Floats
    J: Matrix
    units: Floats
    steep: Flags
    errors: Matrix | None
    noise: Floats | None

    def lagrangian_gradient(self, y: Floats) -> Floats:
        return self.g + self.J.transposed_dot(y)

    def blur(self, y: Floats) -> Floats:
        """The errors that differences leave in the Lagrangian's gradient."""
        if self.errors is None:
            return np.zeros(len(self.x))
        return self.errors.transposed_dot(np.abs(np.concatenate([[1.0], y])))

    @cached_property
    def last_hessian(self) -> dict[tuple[float, bytes], Matrix]:
        """Kept by `Program.hessian`, since a method and then the verifier ask for the same."""
        return {}

    @cached_property
    def J_sizes(self) -> Matrix:
        return magnitudes(self.J)

    @cached_property
    def objective_rounding(self) -> float:
        rounding = ROUNDING * (abs(self.f) + np.abs(self.g) @ np.abs(self.x))
        return float(rounding if self.noise is None else rounding + self.noise[0])

    @cached_property
    def objective_reach(self) -> float:
        """A positive unit for the objective."""
        return largest(self.g * self.units) or abs(self.f) or 1.0

    @cached_property
    def row_size(self) -> Floats:
        """The size of each row's terms."""
        return self.J_sizes.dot(np.abs(self.x))

    @cached_property
    def row_rounding(self) -> Floats:
        rounding = ROUNDING * (self.row_size + np.abs(self.c))
        return rounding if self.noise is None else rounding + self.noise[1:]

    @cached_property
    def row_slope(self) -> Floats:
        """The most that a unit step of one variable changes each row."""
        return row_norms(self.J, self.units)

    @cached_property
    def row_reach(self) -> Floats:
        """A positive unit for each row's violation."""
        reach = np.maximum(self.row_slope, self.violation)
        return np.where(reach > 1e-100, reach, 1.0)
