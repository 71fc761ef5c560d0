"""Follow the central path until there is an answer, a certificate, or no more progress."""

import itertools

import numpy as np

from boxqp._qp import QP
from boxqp.core._first_order import FirstOrder
from boxqp.core.candidate import Candidate, Claim
from boxqp.core.monitor import Monitor
from boxqp.linalg.types import Floats
from boxqp.methods.interior._finish import Finisher
from boxqp.methods.interior._limits import Limits
from boxqp.methods.interior._path import Path
from boxqp.methods.interior._progress import Progress
from boxqp.methods.interior._system import NewtonSystem
from boxqp.methods.interior.warm import Guess
from boxqp.verify.certificates import prove_infeasible, prove_unbounded
from boxqp.verify.penalty import hard_part, piece_along

UNFINISHED = (
    "It is an interior point that could not be finished on its active set, so inactive"
    " multipliers are small but not zero."
)
FINISH_ATTEMPTS = 4  # after these, an iterate will do, and only every second one is finished
WARM_STEPS = 25


class Search:
    """One run of the method.

    Attributes:
        best: The x, y and z with the least residuals so far.
        unfinished: The last iterate that met the first-order conditions, for want of an exact one.
        ray: A direction of endless descent, if the iterates ran off along one.
    """

    def __init__(self, qp: QP, system: NewtonSystem, tol: float, monitor: Monitor) -> None:
        self._qp, self._system, self._tol, self._monitor = qp, system, tol, monitor
        self._limits = Limits(qp, system)
        self._finisher = Finisher(qp, self._limits, system, tol)
        self.best = np.minimum(np.maximum(qp.lb, 0.0), qp.ub), np.zeros(qp.m), np.zeros(qp.n)
        self.least_error = np.inf
        self.unfinished: Candidate | None = None
        self.ray: Floats | None = None

    def run(self, allowance: int, report: bool) -> Candidate | None:
        """A solution or a proof of infeasibility, or None. It may raise one of `HALTS`."""
        self._path = Path(self._qp, self._limits, self._system)
        self._progress = Progress(self._path, self._tol)
        return self._follow(allowance, report)

    def run_warm(self, guess: Guess, allowance: int) -> Candidate | None:
        """Try an earlier answer's active set, then a few steps from near that answer.

        If they fail, a cold run is none the worse.
        """
        if answer := self._finisher.finish(np.concatenate([guess.x, guess.y]), guess.sides):
            return answer
        self._path = Path(self._qp, self._limits, self._system, (guess.x, guess.y, guess.z))
        self._progress = Progress(self._path, self._tol)
        answer = self._follow(allowance, report=True, most=WARM_STEPS)
        self.unfinished = self.ray = None
        return answer

    def resume(self, allowance: int) -> Candidate | None:
        """Go on after `run`, if it ended only because its progress was slow."""
        self._progress.be_patient()
        return None if self._progress.hopeless else self._follow(allowance, report=True)

    def _follow(self, allowance: int, report: bool, most: int | None = None) -> Candidate | None:
        path, progress, monitor, attempts = self._path, self._progress, self._monitor, 0
        for _ in itertools.count() if most is None else range(most):
            monitor.count(allowance)
            if path.step():
                monitor.tally("restarts")
            progress.update()
            if not progress.error < np.inf:
                return None
            if progress.error <= self.least_error:
                self.best, self.least_error = path.point.answer(), progress.error
            if report and monitor.observed:
                monitor.report(*path.point.answer())
            if progress.converged or progress.endgame:
                attempts += 1
                if (attempts <= FINISH_ATTEMPTS or attempts % 2) and (answer := self._finish(path)):
                    return answer
                if FirstOrder(self._qp, *(point := path.point.answer())).meets(self._tol):
                    self.unfinished = Candidate(*point, Claim.SOLVED, note=UNFINISHED)
            if progress.multipliers_diverge and (proof := self._contradiction(path)):
                return proof
            if progress.point_diverges and self._find_ray(path):
                return None
            if progress.hopeless or (self.unfinished and attempts >= FINISH_ATTEMPTS):
                break
        return None

    def _finish(self, path: Path) -> Candidate | None:
        point = path.point
        doubt = 10 * (point.gap + self._tol * point.objective_size)
        objective = point.objective - doubt, point.objective + doubt
        sizes = path.primal_size, path.dual_size
        return self._finisher.finish(
            point.unknowns, path.guess_sides(), sizes, objective, path.tilt
        )

    def _contradiction(self, path: Path) -> Candidate | None:
        for unknowns in (path.point.unknowns, path.last_direction()):
            if certificate := prove_infeasible(hard_part(self._qp), unknowns[self._qp.n :]):
                return Candidate(*self.best, Claim.INFEASIBLE, certificate.y)
        return None

    def _find_ray(self, path: Path) -> bool:
        qp = self._qp
        for unknowns in (path.point.unknowns, path.last_direction()):
            ray = unknowns[: qp.n]
            if certificate := prove_unbounded(piece_along(qp, ray), np.zeros(qp.n), ray):
                self.ray = certificate.ray
                return True
        return False
