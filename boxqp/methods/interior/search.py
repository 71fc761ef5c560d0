"""Follow the central path until there is an answer, a certificate, or no more progress."""

import itertools

import numpy as np

from boxqp._qp import QP
from boxqp.linalg.types import Floats
from boxqp.methods.interior._point import Point
from boxqp.methods.interior._system import NewtonSystem
from boxqp.methods.interior.finish import Finisher
from boxqp.methods.interior.path import Path
from boxqp.methods.interior.progress import Progress
from boxqp.methods.monitor import Monitor
from boxqp.methods.protocol import Start
from boxqp.verify.candidate import Candidate, Claim
from boxqp.verify.certificates import prove_infeasible, prove_unbounded

UNFINISHED = (
    "It is an interior point that could not be finished on its active set, so inactive"
    " multipliers are small but not zero."
)
FINISH_ATTEMPTS = 4
WARM_STEPS = 25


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
        self._path = Path(self._qp, self._system, self._monitor)
        self._progress = Progress(self._path, self._tol)
        return self._follow(allowance, report)

    def run_warm(self, start: Start, allowance: int) -> Candidate | None:
        """A few steps from near an earlier answer. If they fail, a cold run is none the worse."""
        if start.z is None:
            return None
        self._path = Path(self._qp, self._system, self._monitor, start)
        self._progress = Progress(self._path, self._tol)
        answer = self._follow(allowance, report=True, most=WARM_STEPS)
        self.converged, self.ray = False, None
        return answer

    def resume(self, allowance: int) -> Candidate | None:
        """Go on after `run`, if it ended only because its progress was slow."""
        self._progress.be_patient()
        return None if self._progress.hopeless else self._follow(allowance, report=True)

    def _follow(self, allowance: int, report: bool, most: int | None = None) -> Candidate | None:
        path, progress, monitor, attempts = self._path, self._progress, self._monitor, 0
        for _ in itertools.count() if most is None else range(most):
            monitor.count(allowance)
            path.step()
            progress.update()
            if not progress.error < np.inf:
                return None
            if progress.error <= self.least_error:
                self.best, self.least_error = _answer(path.point), progress.error
            if report and monitor.observed:
                monitor.report(*_answer(path.point))
            self.converged |= progress.converged
            if progress.converged or progress.endgame:
                attempts += 1
                if answer := self._finish(path):
                    return answer
            elif progress.multipliers_diverge and (proof := self._contradiction(path)):
                return proof
            elif progress.point_diverges and self._find_ray(path):
                return None
            if progress.hopeless or (self.converged and attempts >= FINISH_ATTEMPTS):
                break
        return None

    def _finish(self, path: Path) -> Candidate | None:
        point = path.point
        doubt = 10 * (point.gap + self._tol * point.objective_size)
        objective = point.objective - doubt, point.objective + doubt
        return self._finisher.finish(
            point.unknowns, point.guess_sides(), path.sizes, objective, path.tilt
        )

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
