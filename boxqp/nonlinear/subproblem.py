"""The l1-penalty QP at a point, within a box around it:

    minimize  g'd + d'Hd/2 + sum(rho_i * violation_i(c + Jd))
    subject to  lb <= x + d <= ub,  |d_j| <= radius * units_j.

It is scaled so that the step, the gradient and each row are about one. The QP's tolerance then
stays relative to the step as the steps shrink.
"""

from dataclasses import dataclass

import numpy as np

from boxqp._qp import QP
from boxqp.core.monitor import Monitor
from boxqp.core.nonlinear.matrices import largest, scaled
from boxqp.core.nonlinear.program import Point, Program
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Floats
from boxqp.nonlinear.routes import Routes
from boxqp.settings import Settings

TOLERANCE = 1e-9
REMOTE = 1e18  # a QP takes no finite limit beyond this


@dataclass(frozen=True, slots=True, eq=False)
class Step:
    """A solution of the subproblem.

    Attributes:
        x: The point stepped to, exactly on the bounds that it reaches.
        change: g'd + d'Hd/2.
        violation: What is left of each row's violation in the linearization.
        length: The largest move of a variable, in its units.
    """

    x: Floats
    d: Floats
    y: Floats
    change: float
    violation: Floats
    length: float


class Subproblem:
    """Poses and solves the subproblems of one sequence."""

    def __init__(self, settings: Settings) -> None:
        tol = min(TOLERANCE, max(settings.tol / 10, 1e-13))
        self._routes = Routes(Settings(tol=tol, vertex=False, linear_solver=settings.linear_solver))

    def pose(
        self,
        program: Program,
        point: Point,
        g: Floats,
        H: Matrix,
        expected: float,
        margin: float = 0.0,
    ) -> None:
        """Set the model for steps whose length is about `expected`.

        A step keeps the share `margin` of each variable's distance from its bounds.
        """
        self._margin = margin
        self._program, self._point, self._g, self._H = program, point, g, H
        self._columns = columns = expected * point.units
        self._rows = expected * np.where(point.row_slope > 1e-100, point.row_slope, point.row_reach)
        P, q = scaled(columns, H, columns), g * columns
        self._cost = max(largest(q), largest(P.data)) or 1.0
        A = scaled(1 / self._rows, point.J, columns)
        self._model = P.with_values(P.data / self._cost), q / self._cost, A

    def solve(
        self,
        rho: Floats,
        radius: float,
        monitor: Monitor,
        c: Floats | None = None,
        from_origin: bool = False,
    ) -> Step | None:
        """The step, with `c` in place of the rows' values if given; None if the QP fails.

        A warm start may end at a local minimum that is higher than d = 0, which `from_origin`
        rules out.
        """
        program, point = self._program, self._point
        c = point.c if c is None else c
        to_lower, to_upper = program.lb - point.x, program.ub - point.x
        reach = radius * point.units
        share = 1 - self._margin
        lb, ub = np.maximum(share * to_lower, -reach), np.minimum(share * to_upper, reach)
        l, u = np.where(rho > 0, program.l - c, -np.inf), np.where(rho > 0, program.u - c, np.inf)
        rho = np.where(rho > 0, rho, np.inf)
        # Rounding must not make the hard rows inconsistent with a small box.
        settled = np.isinf(rho) & ((program.violation(c) <= point.row_rounding) | (radius < 1e-6))
        shift = np.where(settled, np.clip(0.0, l, u), 0.0)
        limits = (
            _within_range((l - shift) / self._rows),
            -_within_range((shift - u) / self._rows),
            _within_range(lb / self._columns),
            -_within_range(-ub / self._columns),
        )
        penalties = np.where(np.isinf(rho), rho, np.minimum(rho * self._rows / self._cost, 1e12))
        result = self._routes.solve(QP(*self._model, *limits), penalties, monitor, from_origin)
        if result.certificate is not None or not np.isfinite(np.r_[result.x, result.y]).all():
            return None
        d = np.clip(result.x * self._columns, lb, ub)
        x = np.clip(point.x + d, program.lb, program.ub)
        x = np.where((result.active_bounds < 0) & (lb == to_lower), program.lb, x)
        x = np.where((result.active_bounds > 0) & (ub == to_upper), program.ub, x)
        left = program.violation(c - shift + point.J.dot(d))
        error = (
            TOLERANCE * np.maximum(self._rows, point.J_sizes.dot(np.abs(d))) + point.row_rounding
        )
        return Step(
            x,
            d,
            result.y * self._cost / self._rows,
            float(d @ (self._g + self._H.dot(d) / 2)),
            np.where((left > error) & np.isfinite(rho), left, 0.0),
            largest(d / point.units),
        )


def _within_range(lower_limits: Floats) -> Floats:
    return np.where(lower_limits < -REMOTE, -np.inf, np.minimum(lower_limits, REMOTE))
