"""Follow the central path until there is an answer, a certificate, or no more progress."""

import numpy as np

from boxqp._qp import QP
from boxqp.core._first_order import FirstOrder
from boxqp.core.candidate import Candidate, Claim
from boxqp.core.monitor import NO_ITERATION_LIMIT, Monitor
from boxqp.core.stray_entries import Triple
from boxqp.linalg.types import Floats, Sides
from boxqp.methods.interior._finish import Finisher
from boxqp.methods.interior._flat_ray import flat_ray
from boxqp.methods.interior._limits import Limits
from boxqp.methods.interior._path import Path
from boxqp.methods.interior._progress import Progress
from boxqp.methods.interior._system import NewtonSystem
from boxqp.methods.interior.warm import Guess
from boxqp.verify.certificates import prove_infeasible, prove_unbounded
from boxqp.verify.penalty import hard_part, piece_along

UNFINISHED = (
    "It is an interior point that could not be finished on its active set, so x may be a little"
    " off the limits that hold it."
)
FINISH_ATTEMPTS = 4  # after these, an iterate will do, and only every second one is finished
WARM_STEPS = 25
AMPLE_STEPS = 75  # enough for the exchanges and then the path
# The error below which the active set is watched, the share of it that may still change in a step,
# and the error's fall before another try. They were tuned on the Maros-Meszaros set.
EARLY_ERROR, SETTLED, EARLY_AGAIN = 0.1, 0.02, 0.01
# With curvature in few variables, a guess that is a little off gives equations without a solution.
MOSTLY_FLAT, EARLY_IF_FLAT = 0.5, 3e-5


def as_it_stands(qp: QP, point: Triple, tol: float) -> Candidate | None:
    """An iterate without the multipliers of limits that it has not reached, if that solves."""
    if not (figures := FirstOrder(qp, *point)).meets(tol):
        return None
    point = point[0], *figures.conditions(tol).multipliers()
    if not FirstOrder(qp, *point).meets(tol):
        return None
    return Candidate(*point, Claim.SOLVED, note=UNFINISHED)


class Search:
    """One run of the method.

    Attributes:
        unfinished: The last iterate that met the first-order conditions, for want of an exact one.
        ray: A direction of endless descent, if the iterates ran off along one.
        paused: Whether `run` ended only to have the rows' feasibility examined.
        steps: Those of the present run.
    """

    def __init__(self, qp: QP, system: NewtonSystem, tol: float, monitor: Monitor) -> None:
        self._qp, self._system, self._tol, self._monitor = qp, system, tol, monitor
        self._limits = Limits(qp, system)
        self._finisher = Finisher(qp, self._limits, system, tol)
        self._best: Triple | None = None
        self.least_error = np.inf
        self.unfinished: Candidate | None = None
        self.ray: Floats | None = None
        self._first_feasible: Floats | None = None
        self.steps = self._restarts = 0
        self.paused = self._is_warm = False

    @property
    def best(self) -> Triple:
        """The x, y and z with the least residuals so far."""
        qp = self._qp
        return self._best or (np.clip(0.0, qp.lb, qp.ub), np.zeros(qp.m), np.zeros(qp.n))

    def solve(self, guess: Guess | None, allowance: int, monitor: Monitor) -> Candidate | None:
        """Go on with a run that was halted, or take the quickest start. A cold run comes last."""
        self._monitor = monitor
        if self.steps:
            answer = self._go_on(allowance)
        else:
            answer = self.run_warm(guess, allowance) if guess else self._exchange(allowance)
        if answer is None and (self._is_warm or not self.steps):
            return self.run(allowance, report=True)
        return answer

    def run(self, allowance: int, report: bool) -> Candidate | None:
        """A solution or a certificate, or None. It may raise one of `HALTS`."""
        self._begin(None)
        return self._follow(allowance, report)

    def _exchange(self, allowance: int) -> Candidate | None:
        """Do without the path, where P may be definite or there are only equalities.

        Its points are of no use halfway, so neither an observer nor a low `max_iter` gets it.
        """
        monitor = self._monitor
        if monitor.observed or allowance - monitor.iterations < AMPLE_STEPS:
            return None
        if self._limits.has_inequalities and self._limits.flat:
            return None
        return self._finisher.exchange(self._count_exchange)

    def _count_exchange(self) -> None:
        self._monitor.count(NO_ITERATION_LIMIT)
        self._monitor.tally("exchanges")

    def run_warm(self, guess: Guess, allowance: int) -> Candidate | None:
        """Try an earlier answer's active set, then a few steps from near where that led.

        If they fail, a cold run is none the worse.
        """
        if answer := self._finisher.finish(np.concatenate([guess.x, guess.y]), guess.sides):
            return answer
        nearest = self._finisher.nearest
        self._begin(guess if nearest is None else Guess(*nearest, guess.sides))
        return self._go_on(allowance)

    def _go_on(self, allowance: int) -> Candidate | None:
        answer = self._follow(allowance, report=True)
        if self._is_warm:
            self.unfinished = self.ray = None
        return answer

    def last_guess(self) -> Guess:
        """Where a halted run stands."""
        return Guess(*self._path.point.answer(), self._path.guess_sides())

    def _begin(self, guess: Guess | None) -> None:
        self._path = Path(self._qp, self._limits, self._system, guess and guess[:3])
        self._progress = Progress(self._path, self._tol)
        self._is_warm, self.steps, self._attempts = guess is not None, 0, 0
        self._early_error, self._sought_ray = EARLY_ERROR, False
        if not guess and self._limits.flat > MOSTLY_FLAT * self._qp.n:
            self._early_error = EARLY_IF_FLAT
        self._sides: Sides | None = None
        self._has_moved = self._is_warm

    def resume(self, allowance: int) -> Candidate | None:
        """Go on after `run`, if it has paused or its progress was only slow."""
        if not self.paused:
            self._progress.be_patient()
        self._attempts, self.paused = 0, False
        return None if self._progress.hopeless else self._follow(allowance, report=True)

    def _follow(self, allowance: int, report: bool) -> Candidate | None:
        path, progress, monitor = self._path, self._progress, self._monitor
        while not self._is_warm or self.steps < WARM_STEPS:
            monitor.count(allowance)
            if restarted := path.step():
                monitor.tally("restarts")
            self.steps += 1
            progress.update()
            if not progress.error < np.inf:
                return None
            if progress.error <= self.least_error:
                self._best, self.least_error = path.point.answer(), progress.error
            if self._first_feasible is None and path.point.primal <= self._tol:
                self._first_feasible = path.point.answer()[0]
            if report and monitor.observed:
                monitor.report(*path.point.answer())
            if progress.converged or progress.endgame:
                self._attempts = attempts = self._attempts + 1
                if (attempts <= FINISH_ATTEMPTS or attempts % 2) and (answer := self._finish(path)):
                    return answer
                if answer := as_it_stands(self._qp, path.point.answer(), self._tol):
                    self.unfinished = answer
            elif progress.error < self._early_error and (answer := self._finish_early(path)):
                return answer
            if progress.point_drifts and not self._sought_ray and (proof := self._flat_ray(path)):
                return proof
            if progress.multipliers_diverge and (proof := self._contradiction(path)):
                return proof
            if progress.point_diverges and self._find_ray(path):
                return None
            if restarted and self._pauses(report):
                break
            if progress.hopeless or (self.unfinished and self._attempts >= FINISH_ATTEMPTS):
                break
        return None

    def _pauses(self, is_main: bool) -> bool:
        """Restarts that leave the rows violated suggest that they cannot be met: pause once to ask.

        Curvature excuses one of them, since nearly dependent rows then need large multipliers.
        """
        self._restarts += is_main and not self._is_warm and self._first_feasible is None
        self.paused = self._restarts == (2 if self._qp.P.stored else 1)
        self._restarts += self.paused
        return self.paused

    def _finish(self, path: Path) -> Candidate | None:
        point = path.point
        doubt = 10 * (point.gap + self._tol * point.objective_size)
        objective = point.objective - doubt, point.objective + doubt
        sizes = path.primal_size, path.dual_size
        return self._finisher.finish(
            point.unknowns, path.guess_sides(), sizes, objective, path.tilt
        )

    def _finish_early(self, path: Path) -> Candidate | None:
        """Once the guess has settled, the last steps would only confirm it. So try it at once."""
        earlier, self._sides = self._sides, path.guess_sides()
        if earlier is None or np.count_nonzero(self._sides != earlier) > SETTLED * len(earlier):
            self._has_moved |= self.steps > 2
            return None
        # A cold run's first guesses may also agree because it has hardly got going.
        if not (self._has_moved or self._progress.error < EARLY_IF_FLAT):
            return None
        self._early_error = self._progress.error * EARLY_AGAIN
        sizes = path.primal_size, path.dual_size
        return self._finisher.finish(
            path.point.unknowns, self._sides.copy(), sizes, None, path.tilt, hasty=True
        )

    def _flat_ray(self, path: Path) -> Candidate | None:
        qp, x = self._qp, self._first_feasible
        if x is None:
            return None
        self._sought_ray, x = True, np.clip(x, qp.lb, qp.ub)
        ray = flat_ray(qp, self._limits, self._system, path.expected_dual / path.expected_primal)
        proof = prove_unbounded(piece_along(qp, ray), x, ray)
        if proof and FirstOrder(qp, x, np.zeros(qp.m), np.zeros(qp.n)).is_feasible(self._tol):
            return Candidate.bare(qp, x, Claim.UNBOUNDED, proof.ray)
        return None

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
