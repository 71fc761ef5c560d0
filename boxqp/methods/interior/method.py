"""The interior method as the front door sees it."""

import numpy as np

from boxqp._qp import QP
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.curvature import negative_direction
from boxqp.linalg.types import Floats
from boxqp.methods.interior._system import NewtonSystem
from boxqp.methods.interior.diagnosis import (
    is_feasible_up_to_rounding,
    least_violation,
    steepest_ray,
)
from boxqp.methods.interior.scaling import build_system, value_units
from boxqp.methods.interior.search import UNFINISHED, Search
from boxqp.methods.monitor import HALTS, Monitor, halt_status
from boxqp.methods.protocol import Start
from boxqp.result import Status
from boxqp.settings import Settings
from boxqp.verify._first_order import FirstOrder
from boxqp.verify.candidate import Candidate, Claim
from boxqp.verify.certificates import prove_infeasible, prove_unbounded

ITERATIONS = 500
NOT_CONVEX = "P is indefinite, and method='interior' is for convex problems: use method='auto'."


class InteriorMethod:
    """Keeps the analysis between solves, and tries an earlier active set before a cold start."""

    def __init__(self, settings: Settings) -> None:
        self._tol, self._linear_solver = settings.tol, settings.linear_solver
        self._system: NewtonSystem | None = None
        self._matrices: tuple[Matrix, Matrix] | None = None

    def solve(self, qp: QP, start: Start, monitor: Monitor) -> Candidate:
        allowance, search = monitor.allowance(ITERATIONS), None
        try:
            if self._system is None or self._matrices != (qp.P, qp.A):
                self._system = build_system(qp, monitor.deadline, self._system)
                self._matrices = qp.P, qp.A
            search = Search(qp, self._system, self._tol, monitor)
            # Iterates that run off may overflow, which the search notices by itself.
            with np.errstate(all="ignore"):
                return (
                    search.try_active_set(start)
                    or search.run_warm(start, allowance)
                    or search.run(allowance, report=True)
                    or self._diagnose(qp, search, value_units(self._system), allowance, monitor)
                )
        except HALTS as halt:
            if search is not None and search.least_error < np.inf:
                return Candidate(*search.best, halt_status(halt))
            x = np.clip(np.zeros(qp.n) if start.x is None else start.x, qp.lb, qp.ub)
            return Candidate(x, np.zeros(qp.m), np.zeros(qp.n), halt_status(halt))

    def _diagnose(
        self, qp: QP, search: Search, units: Floats, allowance: int, monitor: Monitor
    ) -> Candidate:
        """Make the most of a search that ended without a finished answer."""
        if search.least_error <= self._tol and search.ray is None and search.converged:
            return Candidate(*search.best, Claim.SOLVED, note=UNFINISHED)
        no_forces = np.zeros(qp.m), np.zeros(qp.n)
        x, y = self._solve_auxiliary(least_violation(qp, units), allowance, monitor)
        x = np.clip(x[: qp.n], qp.lb, qp.ub)
        if not is_feasible_up_to_rounding(qp, x, units) and (
            certificate := prove_infeasible(qp, y)
        ):
            return Candidate(x, *no_forces, Claim.INFEASIBLE, certificate.y)
        if FirstOrder(qp, x, *no_forces).primal <= self._tol:
            ray = search.ray
            if ray is None:
                ray = self._solve_auxiliary(steepest_ray(qp, units), allowance, monitor)[0]
            if certificate := prove_unbounded(qp, x, ray):
                return Candidate(x, *no_forces, Claim.UNBOUNDED, certificate.ray)
        descent = negative_direction(qp.P, qp.lb < qp.ub, self._linear_solver, monitor.deadline)
        if descent is None and (answer := search.resume(allowance)):
            return answer
        if search.least_error <= self._tol:
            return Candidate(*search.best, Claim.SOLVED, note=UNFINISHED)
        note = "" if descent is None else NOT_CONVEX
        return Candidate(*search.best, Status.NUMERICAL_ERROR, note=note)

    def _solve_auxiliary(self, lp: QP, allowance: int, monitor: Monitor) -> tuple[Floats, Floats]:
        monitor.tally("auxiliary_problems")
        search = Search(lp, build_system(lp, monitor.deadline), min(self._tol, 1e-10), monitor)
        answer = search.run(allowance, report=False)
        return search.best[:2] if answer is None else (answer.x, answer.y)
