"""Solve a problem of any curvature: scale it, find a feasible point, and run the primal loop.

The first phase projects the start on the feasible set, with the dual method.

Cycling is ruled out by a second projection. Where the primal loop gains nothing for a while, -g
is projected on the cone of feasible directions. If that gives zero, its multipliers show the
point to be stationary. If not, it gives a direction of descent that no reached constraint blocks,
so the objective falls and no earlier working set can return.
"""

import numpy as np

from boxqp._qp import QP
from boxqp.core._first_order import FirstOrder
from boxqp.core.candidate import Candidate, Claim, Halt
from boxqp.core.monitor import HALTS, Monitor, halt_of
from boxqp.core.start import Start
from boxqp.core.stray_entries import first_order_point
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Floats, Sides
from boxqp.methods.dense._dual import Dual
from boxqp.methods.dense._kernel import Kernel, Outcome
from boxqp.methods.dense._primal import Primal
from boxqp.methods.dense._scaling import equilibrate
from boxqp.methods.dense.running import run
from boxqp.verify.certificates import prove_infeasible, prove_unbounded

REACHED = 1e-11  # relative distance at which a limit belongs to the cone
MOST_IDLE_ROUNDS = 3
# Whether units are fitted, and the share of the tolerance by which rows are widened. Nearly
# parallel rows that bind together need multipliers too large to verify, and widening parts them.
ATTEMPTS = ((True, 0.0), (False, 0.0), (True, 0.003), (True, 0.03))


class GeneralSolver:
    """Keeps the scaling, the factors and the working set from one solve to the next."""

    def __init__(self, n: int, m: int, tol: float) -> None:
        self._tol = tol
        self._projection, self._primal = Dual(n, m, tol), Primal(n, m, tol)
        self._source: tuple[Matrix, Matrix, bool] | None = None

    def solve(self, qp: QP, start: Start, monitor: Monitor, allowance: int) -> Candidate:
        self._monitor, self._allowance = monitor, allowance
        x = np.zeros(qp.n) if start.x is None else start.x
        failure: Candidate | None = None
        self._latest: Kernel | None = None
        try:
            for fit, widening in ATTEMPTS:
                given = _widened(qp, failure.x, widening * self._tol) if failure else qp
                self._scale(given, fit)
                candidate = self._iterate(qp, x * self._units[: qp.n], start)
                if candidate.claim is not Halt.NUMERICAL_ERROR:
                    return candidate
                failure, self._latest = candidate, None
        except HALTS as halt:
            if self._latest is not None:
                return Candidate(*self._user_point(self._latest), halt_of(halt))
            return Candidate.bare(qp, failure.x if failure else x, halt_of(halt))
        return candidate

    def _scale(self, qp: QP, fit: bool) -> None:
        if self._source != (qp.P, qp.A, fit):
            self._P, self._A, self._units = equilibrate(qp, fit, self._monitor.deadline)
            self._source = qp.P, qp.A, fit
        columns, rows = self._units[: qp.n], self._units[qp.n :]
        limits = qp.l * rows, qp.u * rows, qp.lb * columns, qp.ub * columns
        self._scaled = QP(self._P, qp.q / columns, self._A, *limits)

    def _user_point(self, kernel: Kernel) -> tuple[Floats, Floats, Floats]:
        x, y, z = kernel.point()
        columns, rows = self._units[: len(x)], self._units[len(x) :]
        if kernel is self._projection:  # its multipliers belong to another objective
            return x / columns, np.zeros(len(y)), np.zeros(len(z))
        return x / columns, y * rows, z * columns

    def _run(self, kernel: Kernel) -> int:
        return run(
            kernel, self._monitor, self._allowance, lambda: self._user_point(self._latest or kernel)
        )

    def _iterate(self, qp: QP, x: Floats, start: Start) -> Candidate:
        scaled, projection, primal = self._scaled, self._projection, self._primal
        deadline = self._monitor.deadline
        guess = None
        if start.active_bounds is not None and start.active_rows is not None:
            guess = np.concatenate([start.active_bounds, start.active_rows])
            x = self._follow_limits(x, guess)
        lowest, idle_rounds, stalled = np.inf, 0, False
        while True:
            projection.begin(scaled, -x, guess, self._units, deadline)
            self._latest = self._latest or projection
            if self._run(projection) == Outcome.INFEASIBLE:
                proof = projection.contradiction() * self._units[qp.n :]
                claim = Claim.INFEASIBLE if prove_infeasible(qp, proof) else Halt.NUMERICAL_ERROR
                return Candidate(*self._user_point(projection), claim, proof)
            x = projection.point()[0]
            guess = self._steepest_face(x) if stalled else None
            primal.begin(scaled, x, guess, self._units, stalled, deadline)
            self._latest = primal
            try:
                outcome = self._run(primal)
            finally:
                self._monitor.factorizations += primal.factorizations
            point = self._user_point(primal)
            figures = FirstOrder(qp, *point)
            x, guess, stalled = primal.point()[0], None, outcome == Outcome.STALLED
            if outcome == Outcome.UNBOUNDED:
                ray = primal.ray() / self._units[: qp.n]
                if figures.is_feasible(self._tol) and prove_unbounded(qp, point[0], ray):
                    return Candidate(*point, Claim.UNBOUNDED, ray)
                x = self._minimum_along(x, primal.ray())
            elif answer := first_order_point(qp, point, figures, self._tol):
                return Candidate(*answer, Claim.SOLVED)
            idle_rounds += not figures.objective < lowest - 1e-12 * abs(figures.objective)
            lowest = min(lowest, figures.objective)
            if idle_rounds >= MOST_IDLE_ROUNDS or not np.isfinite(x).all():
                return Candidate(*point, Halt.NUMERICAL_ERROR)
            self._monitor.tally("restarts")

    def _follow_limits(self, x: Floats, held: Sides) -> Floats:
        """The nearest feasible point that keeps the last working set, whose limits may have moved.

        If there is none, x itself.
        """
        scaled, n = self._scaled, len(x)
        lower, upper = np.concatenate([scaled.lb, scaled.l]), np.concatenate([scaled.ub, scaled.u])
        limit = np.where(held > 0, upper, lower)
        kept = (held != 0) & np.isfinite(limit)
        lower[kept] = upper[kept] = limit[kept]
        face = scaled.replace(l=lower[n:], u=upper[n:], lb=lower[:n], ub=upper[:n])
        self._projection.begin(face, -x, held, self._units, self._monitor.deadline)
        self._latest = self._projection
        return self._projection.point()[0] if self._run(self._projection) == Outcome.SOLVED else x

    def _steepest_face(self, x: Floats) -> Sides:
        """The limits that hold back the steepest feasible descent from x."""
        scaled = self._scaled
        rows, size = scaled.A.dot_with_size(x)
        floor = 1e-3 * np.abs(x).max(initial=0.0)
        l, u = _cone_limits(rows, size + floor, scaled.l, scaled.u)
        lb, ub = _cone_limits(x, np.abs(x) + floor, scaled.lb, scaled.ub)
        cone = scaled.replace(l=l, u=u, lb=lb, ub=ub)
        gradient = scaled.P.dot(x) + scaled.q
        self._projection.begin(cone, gradient, None, self._units, self._monitor.deadline)
        self._run(self._projection)
        self._monitor.tally("stalls_broken")
        # In the cone both limits of a narrow range are zero, and x itself tells them apart.
        value = np.concatenate([x, rows])
        nearer_upper = np.r_[scaled.ub, scaled.u] - value < value - np.r_[scaled.lb, scaled.l]
        held = self._projection.working_set() != 0
        return (np.where(nearer_upper, 1, -1) * held).astype(np.int8)

    def _minimum_along(self, x: Floats, ray: Floats) -> Floats:
        """For a ray that passed for flat in the factors but is not."""
        image = self._scaled.P.dot(ray)
        slope, curvature = x @ image + self._scaled.q @ ray, ray @ image
        return x - slope / curvature * ray if slope < 0 < curvature + 1e-30 * slope else x


def _widened(qp: QP, x: Floats, share: float) -> QP:
    margin = share * np.nan_to_num(qp.A.dot_with_size(x)[1])
    return qp.replace(l=qp.l - margin, u=qp.u + margin)


def _cone_limits(
    value: Floats, size: Floats, lower: Floats, upper: Floats
) -> tuple[Floats, Floats]:
    near = REACHED * size
    return np.where(value - lower <= near, 0.0, -np.inf), np.where(
        upper - value <= near, 0.0, np.inf
    )
