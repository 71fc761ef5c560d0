"""The interior method as the engine sees it."""

from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from boxqp._qp import QP
from boxqp.core._first_order import FirstOrder
from boxqp.core.candidate import Candidate, Claim, Halt
from boxqp.core.monitor import HALTS, Monitor, OutOfIterations, halt_of
from boxqp.core.start import Start
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.curvature import negative_direction
from boxqp.linalg.types import Floats
from boxqp.methods.interior._system import NewtonSystem
from boxqp.methods.interior.diagnosis import is_feasible_up_to_rounding, least_violation, widened
from boxqp.methods.interior.scaling import build_system, value_units
from boxqp.methods.interior.screening import is_tall, solve_on_near_rows
from boxqp.methods.interior.search import Search, as_it_stands
from boxqp.methods.interior.warm import Guess, guess_from
from boxqp.methods.recession import steepest_ray
from boxqp.settings import Settings
from boxqp.verify.certificates import prove_infeasible, prove_unbounded
from boxqp.verify.penalty import hard_part, piece_along

ITERATIONS = 500
NOT_CONVEX = "P is indefinite, and method='interior' is for convex problems: use method='auto'."


class InteriorMethod:
    """Keeps the analysis between solves, and tries an earlier active set before a cold start.

    After `max_iter`, the next solve goes on from the last iterate.
    """

    def __init__(self, settings: Settings) -> None:
        self._tol, self._linear_solver = settings.tol, settings.linear_solver
        self._system: NewtonSystem | None = None
        self._matrices: tuple[Matrix, Matrix] | None = None
        self._rho: Floats | None = None
        self._halted: tuple[QP, Search] | None = None

    def solve(self, qp: QP, start: Start, monitor: Monitor) -> Candidate:
        allowance, search = monitor.allowance(ITERATIONS), None
        try:
            # Iterates that run off may overflow, which the search notices by itself.
            with np.errstate(all="ignore"):
                search, guess = self._recall(qp, start)
                if guess and (answer := self._try_near_rows(qp, guess, allowance, monitor)):
                    return answer
                system = self._system_for(qp, monitor)
                search = search or Search(qp, system, self._tol, monitor)
                with serving(system, monitor):
                    return search.solve(guess, allowance, monitor) or self._diagnose(
                        qp, search, value_units(system, qp.n), allowance, monitor
                    )
        except HALTS as halt:
            # A step that the clock cuts short leaves the path half changed.
            if search is not None and search.steps and isinstance(halt, OutOfIterations):
                self._halted = qp, search
            if search is not None and search.least_error < np.inf:
                return Candidate(*search.best, halt_of(halt))
            return Candidate.bare(qp, start.x, halt_of(halt))

    def _recall(self, qp: QP, start: Start) -> tuple[Search | None, Guess | None]:
        """The halted search of this very problem, or else the best guess that there is."""
        guess, self._rho = guess_from(qp, start, self._rho), qp.rho
        halted, self._halted = self._halted, None
        if guess is None or halted is None or self._matrices != (qp.P, qp.A):
            return None, guess
        earlier, search = halted
        if _agree(qp, earlier, "q", "l", "u", "lb", "ub", "rho"):
            return search, None
        return None, search.last_guess() if _agree(qp, earlier, "rho") else guess

    def _system_for(self, qp: QP, monitor: Monitor) -> NewtonSystem:
        if self._system is None or self._matrices != (qp.P, qp.A):
            self._system = build_system(qp, monitor.deadline, self._system)
            self._matrices = qp.P, qp.A
        return self._system

    def _try_near_rows(
        self, qp: QP, guess: Guess, allowance: int, monitor: Monitor
    ) -> Candidate | None:
        def solve_part(part: QP, guess: Guess) -> Candidate | None:
            monitor.tally("screenings")
            system = build_system(part, monitor.deadline)
            with serving(system, monitor):
                return Search(part, system, self._tol, monitor).run_warm(guess, allowance)

        # An observer is owed iterates of the whole problem.
        if monitor.observed or not is_tall(qp):
            return None
        return solve_on_near_rows(qp, guess, solve_part)

    def _diagnose(
        self, qp: QP, search: Search, units: Floats, allowance: int, monitor: Monitor
    ) -> Candidate:
        """Make the most of a search that ended without a finished answer."""
        if search.unfinished is not None and search.ray is None:
            return search.unfinished
        hard = hard_part(qp)
        x, y, _ = self._solve_auxiliary(least_violation(hard, units), allowance, monitor)
        x = np.clip(x[: qp.n], qp.lb, qp.ub)
        if not is_feasible_up_to_rounding(hard, x, units) and (
            certificate := prove_infeasible(hard, y)
        ):
            return Candidate.bare(qp, x, Claim.INFEASIBLE, certificate.y)
        if search.paused:
            if answer := search.resume(allowance):
                return answer
            if search.unfinished is not None and search.ray is None:
                return search.unfinished
        feasible = FirstOrder(qp, x, np.zeros(qp.m), np.zeros(qp.n)).is_feasible(self._tol)
        if feasible:
            ray = search.ray
            if ray is None:
                ray = self._solve_auxiliary(steepest_ray(qp, units), allowance, monitor)[0]
            if certificate := prove_unbounded(piece_along(qp, ray), x, ray):
                return Candidate.bare(qp, x, Claim.UNBOUNDED, certificate.ray)
        descent = negative_direction(qp.P, qp.lb < qp.ub, self._linear_solver, monitor.deadline)
        if descent is None and (answer := search.resume(allowance)):
            return answer
        if answer := as_it_stands(qp, search.best, self._tol):
            return answer
        if feasible and descent is None:
            point = self._solve_auxiliary(widened(qp, x, self._tol), allowance, monitor)
            if answer := as_it_stands(qp, point, self._tol):
                return answer
        if descent is None and search.least_error <= self._tol:
            return Candidate(*search.best, Claim.SOLVED)  # the verifier will say what it lacks
        note = "" if descent is None else NOT_CONVEX
        return Candidate(*search.best, Halt.NUMERICAL_ERROR, note=note)

    def _solve_auxiliary(
        self, qp: QP, allowance: int, monitor: Monitor
    ) -> tuple[Floats, Floats, Floats]:
        monitor.tally("auxiliary_problems")
        system = build_system(qp, monitor.deadline)
        search = Search(qp, system, min(self._tol, 1e-10), monitor)
        with serving(system, monitor):
            answer = search.run(allowance, report=False)
        return search.best if answer is None else (answer.x, answer.y, answer.z)


def _agree(qp: QP, other: QP, *names: str) -> bool:
    return all(np.array_equal(getattr(qp, name), getattr(other, name)) for name in names)


@contextmanager
def serving(system: NewtonSystem, monitor: Monitor) -> Iterator[None]:
    """Put the system under a solve's deadline, and its work on that solve's account."""
    system.deadline, system.factorizations, system.solves = monitor.deadline, 0, 0
    try:
        yield
    finally:
        monitor.factorizations += system.factorizations
        monitor.tally("solves", system.solves)
