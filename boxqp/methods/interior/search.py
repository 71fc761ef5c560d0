"""Follow the central path until there is an answer, a certificate, or no more progress."""

import numpy as np

from boxqp._qp import QP
from boxqp.linalg.types import Floats
from boxqp.methods.interior._point import Point
from boxqp.methods.interior._system import NewtonSystem
from boxqp.methods.interior.finish import Finisher
from boxqp.methods.interior.path import Path
from boxqp.methods.monitor import Monitor
from boxqp.methods.protocol import Start
from boxqp.verify.candidate import Candidate, Claim
from boxqp.verify.certificates import prove_infeasible, prove_unbounded

UNFINISHED = (
    "It is an interior point that could not be finished on its active set, so inactive"
    " multipliers are small but not zero."
)
FINISH_ATTEMPTS = 3
PATIENCE = 30  # iterations in which the error must halve
ENDGAME_PATIENCE = 4  # the same, once the gap has nothing more to give
SUSPECT_GROWTH, HOPELESS_GROWTH = 1e8, 1e30


class Search:
    """One run of the method.

    Attributes:
        best: The x, y and z with the least residuals so far.
        converged: Whether an iterate met the tolerance in the method's own units too.
        ray: A direction of endless descent, if the iterates ran off along one.
    """

    def __init__(self, qp: QP, system: NewtonSystem, tol: float, monitor: Monitor) -> None:
        self._qp, self._system, self._tol, self._monitor = qp, system, tol, monitor
        self._finisher = Finisher(qp, system, tol, monitor)
        self.best = np.minimum(np.maximum(qp.lb, 0.0), qp.ub), np.zeros(qp.m), np.zeros(qp.n)
        self.least_error, self.converged = np.inf, False
        self.ray: Floats | None = None

    def try_active_set(self, start: Start) -> Candidate | None:
        """The solution, if the active set is that of an earlier answer or close to it."""
        if start.active_bounds is None or start.active_rows is None:
            return None
        assert start.x is not None and start.y is not None
        sides = np.concatenate([start.active_bounds, start.active_rows])
        return self._finisher.finish(np.concatenate([start.x, start.y]), sides)

    def run(self, allowance: int, report: bool) -> Candidate | None:
        """A solution or a proof of infeasibility, or None. It may raise one of `HALTS`."""
        qp, monitor, tol = self._qp, self._monitor, self._tol
        path = Path(qp, self._system, monitor)
        point = path.point
        first_gap, first_x = point.gap, path.expected.primal
        first_y = max(path.expected.dual, path.sizes.dual, point.dual_norm)
        attempts, idle, milestone = 0, 0, np.inf
        while attempts < FINISH_ATTEMPTS:
            monitor.count(allowance)
            path.step()
            error = max(point.primal, point.dual, point.complementarity)
            if not error < np.inf:
                break
            if error <= self.least_error:
                self.best, self.least_error = _answer(point), error
            if report and monitor.observed:
                monitor.report(*_answer(point))
            # The verifier's residuals are absolute for data below one, which is not enough here.
            gap_size = max(point.objective_size, 1e-4 * first_gap)
            converged = (
                error <= tol
                and point.gap <= tol * gap_size
                and point.primal_norm <= 100 * tol * max(point.x_norm, first_x)
                and point.dual_norm <= 100 * tol * max(point.y_norm, first_y)
            )
            exhausted = point.gap <= 1e-3 * tol * point.objective_size
            idle, milestone = (
                (0, error) if 1e-3 * tol < error < milestone / 2 else (idle + 1, milestone)
            )
            if converged or (exhausted and error <= 1e4 * tol):
                attempts, self.converged = attempts + 1, self.converged or converged
                if answer := self._finish(path):
                    return answer
            elif point.y_norm > SUSPECT_GROWTH * first_y and (proof := self._contradiction(path)):
                return proof
            elif point.x_norm > SUSPECT_GROWTH * first_x and self._find_ray(path):
                return None
            if idle >= (ENDGAME_PATIENCE if exhausted and error <= 1e4 * tol else PATIENCE):
                break
            if max(point.x_norm, point.y_norm) > HOPELESS_GROWTH * max(first_x, first_y):
                break
        return None

    def _finish(self, path: Path) -> Candidate | None:
        point = path.point
        doubt = 10 * (point.gap + self._tol * point.objective_size)
        objective = point.objective - doubt, point.objective + doubt
        return self._finisher.finish(point.unknowns, point.guess_sides(), path.sizes, objective)

    def _contradiction(self, path: Path) -> Candidate | None:
        for unknowns in (path.point.unknowns, path.direction.unknowns):
            if certificate := prove_infeasible(self._qp, unknowns[self._qp.n :]):
                return Candidate(*self.best, Claim.INFEASIBLE, certificate.y)
        return None

    def _find_ray(self, path: Path) -> bool:
        qp = self._qp
        for unknowns in (path.point.unknowns, path.direction.unknowns):
            if certificate := prove_unbounded(qp, np.zeros(qp.n), unknowns[: qp.n]):
                self.ray = certificate.ray
                return True
        return False


def _answer(point: Point) -> tuple[Floats, Floats, Floats]:
    n, multipliers = point.n, point.multipliers.copy()
    return point.unknowns[:n].copy(), multipliers[n:], multipliers[:n]
