"""The only place that awards a status to a point of a nonlinear program.

Unlike a QP's, these statuses are local. They rest on the derivatives at the point and prove nothing
about any other.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from boxqp._qp import QP
from boxqp.core.candidate import Candidate, Claim, Halt
from boxqp.core.nonlinear.conditions import Figures, bend_of, measure, secant_bend
from boxqp.core.nonlinear.matrices import added, diagonal, largest, scaled
from boxqp.core.nonlinear.program import Point, Program
from boxqp.core.nonlinear.saddle_system import SaddleSystem
from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Flags, Floats, Sides
from boxqp.result import Status
from boxqp.settings import Settings
from boxqp.verify.verdict import Judged, Verdict
from boxqp.verify.verifier import Verifier

FLAT = 1e-7  # curvature this small, relative to the largest, is within the error of x and y
FAR = 1e15  # typical sizes: a variable beyond this, with no bound in its way, diverges
PROBE = 1e-3  # in units, the move over which the violation must be shown to be level
SHARES = 0.5 * 0.25 ** np.arange(8)  # of a way down from a saddle, that are tried


class Proposal(NamedTuple):
    """What a nonlinear method hands to the verifier.

    Attributes:
        y: The rows' multipliers; for INFEASIBLE, those of a least violation.
        nearby: Earlier points, whose slopes show the curvature where no Hessian is given.
    """

    point: Point
    y: Floats
    claim: Claim | Halt
    nearby: Sequence[Point] = ()


def has_diverged(program: Program, point: Point) -> bool:
    unlimited = np.isinf(np.where(point.x > 0, program.ub, program.lb))
    return largest((point.x / program.typical)[unlimited]) > FAR or point.f < -1e100


class NonlinearVerifier:
    """Judges from the program's own derivatives. Of `system` it reuses only the analysis."""

    def __init__(self, program: Program, tol: float, system: SaddleSystem) -> None:
        self._program, self._tol, self._system = program, tol, system

    def judge(self, proposal: Proposal, deadline: Deadline) -> Judged:
        """At a saddle the claim is refused, and `lower_point` is a point from which to go on."""
        program, (point, y, claim, nearby) = self._program, proposal
        multipliers = y if claim is not Claim.INFEASIBLE else np.zeros(len(y))
        H, is_exact = program.hessian(point, 1.0, multipliers)
        bend = bend_of(H, point)
        if not is_exact:
            bend = np.maximum(bend, secant_bend(point, multipliers, nearby))
        figures = measure(program, point, multipliers, bend, self._tol)
        if figures.worst > self._tol and claim is Claim.SOLVED:
            figures = measure(program, point, y, bend, self._tol, lenient=True)
        status, lower_point = Status.NUMERICAL_ERROR, None
        if isinstance(claim, Halt):
            status = claim.value
        elif claim is Claim.INFEASIBLE:
            if figures.primal > self._tol and self._is_least_violation(point, y):
                status = Status.INFEASIBLE
        elif claim is Claim.UNBOUNDED:
            if figures.primal <= self._tol and has_diverged(program, point):
                status = Status.UNBOUNDED
        elif figures.worst <= self._tol:
            status = Status.STATIONARY
            if is_exact:
                status, lower_point = self._examine_curvature(point, figures, H, deadline)
        z = np.where(point.steep, np.copysign(np.inf, -point.g), figures.z)
        candidate = Candidate(point.x, figures.y, z, claim, method="sqp")
        return candidate, Verdict(status, figures, lower_point=lower_point)

    def _is_least_violation(self, point: Point, y: Floats) -> bool:
        """Whether y shows, by duality, that no short step reduces the linearized violation.

        Each row's violation has the weight |y|, so that any norm of them can be the least.
        """
        program = self._program
        limit = np.where(y > 0, program.u, program.l)
        y, limit = (np.where(np.isfinite(limit), v, 0.0) for v in (y, limit))
        slope, reach = point.J.transposed_dot(y), PROBE * point.units
        room = np.minimum(reach, np.where(slope > 0, point.x - program.lb, program.ub - point.x))
        total = np.abs(y) @ point.violation
        gain = total - (y @ (point.c - limit) - np.abs(slope) @ room)
        scale = max(largest(y * point.row_slope), total)
        return bool(gain < min(self._tol**0.5 * PROBE * scale, total / 2))

    def _examine_curvature(
        self, point: Point, figures: Figures, H: Matrix, deadline: Deadline
    ) -> tuple[Status, Floats | None]:
        """One factorization settles most points. The QP verifier has the rest, in a local model."""
        program, units, norms, n = self._program, point.units, point.row_reach, len(point.x)
        P = scaled(units, H, units)
        if not (size := largest(P.data)):
            return Status.LOCALLY_OPTIMAL, None
        # A multiplier that is only rounding must not hide a way off its limit.
        y, z = figures.y * norms / size, figures.z * units / size
        y, z = (np.where(np.abs(v) > 1e-3 * FLAT, v, 0.0) for v in (y, z))
        fixed = program.lb == program.ub
        included = np.concatenate([(z == 0) & ~fixed, (y != 0) | program.equations])
        self._system.load(H, point.J)
        shifts = np.concatenate([FLAT * size / units**2, np.zeros(len(y))])
        if self._system.factorize(shifts, included, deadline):
            return Status.LOCALLY_OPTIMAL, None
        A = scaled(1 / norms, point.J, units)
        P = added(P.with_values(P.data / size), diagonal(np.full(n, FLAT)))
        rows = _local_limits(figures.active_rows, program.equations, np.inf)
        bounds = _local_limits(figures.active_bounds, fixed, 1.0)
        model = QP(P, -(A.transposed_dot(y) + z), A, *rows, *bounds)
        candidate = Candidate(np.zeros(n), y, z, Claim.SOLVED)
        verdict = Verifier(Settings(tol=1e-4)).judge(model, candidate, deadline)
        if verdict.lower_point is not None:
            lower = self._lower_along(point, figures.y, verdict.lower_point * units)
            return Status.STATIONARY if lower is None else Status.NUMERICAL_ERROR, lower
        proved = verdict.status in (Status.OPTIMAL, Status.LOCALLY_OPTIMAL)
        return Status.LOCALLY_OPTIMAL if proved else Status.STATIONARY, None

    def _lower_along(self, point: Point, y: Floats, move: Floats) -> Floats | None:
        """A point along the move that is lower, once the rows' curvature is paid for at rates y."""
        program, noise = self._program, point.objective_rounding + np.abs(y) @ point.row_rounding
        for share in SHARES:
            trial = program.evaluate(np.clip(point.x + share * move, program.lb, program.ub))
            if trial is not None and trial.f - point.f + y @ (trial.c - point.c) < -noise:
                return trial.x
        return None


def _local_limits(sides: Sides, fixed: Flags, far: float) -> tuple[Floats, Floats]:
    return np.where(fixed | (sides < 0), 0.0, -far), np.where(fixed | (sides > 0), 0.0, far)
