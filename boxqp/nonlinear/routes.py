"""Which QP methods solve a subproblem.

A small one goes to the front door's own choice, warm-started. In a large one, such as a discretized
control problem, a step can change thousands of limits, which a working set takes one at a time. So
it goes to the interior method, which often succeeds although P is indefinite, and the verifier says
when. Otherwise it solves the problem with P + E, for a diagonal E >= 0 that makes it convex, and
the working-set method goes on from there for a while. If that neither finishes nor gains much, the
convex step stands: the true model falls along it at least as much.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from boxqp._qp import QP
from boxqp.api.driver import Driver
from boxqp.api.starts import continuation
from boxqp.core._first_order import FirstOrder
from boxqp.core.monitor import Monitor
from boxqp.core.nonlinear.matrices import LARGE
from boxqp.core.start import COLD, Start
from boxqp.inputs.assembly import penalize, revise
from boxqp.linalg._deadline import OutOfTime
from boxqp.linalg.types import Floats
from boxqp.result import Result, Status
from boxqp.settings import Settings

INTERIOR_ITERATIONS, WORKING_SET_ITERATIONS = 50, 200


class Routes:
    """Keeps its methods, and with them the analysis and the active set, from one QP to the next."""

    def __init__(self, settings: Settings) -> None:
        self._settings = {
            "auto": settings,
            "interior": replace(settings, method="interior", max_iter=INTERIOR_ITERATIONS),
            "convex": replace(settings, method="interior"),
            "working_set": replace(settings, method="working_set", max_iter=WORKING_SET_ITERATIONS),
        }
        self._drivers: dict[str, Driver] = {}
        self._last = COLD

    def solve(self, qp: QP, rho: Floats, monitor: Monitor, from_origin: bool) -> Result:
        """Solve with these penalties. `from_origin` asks for an answer no higher than at d = 0."""
        start = replace(COLD if from_origin else self._last, x=np.zeros(qp.n))
        qp = penalize(qp, rho) if np.isfinite(rho).any() else qp
        if qp.m == 0 or qp.P.is_dense or qp.n + qp.m < LARGE:
            result = self._run("auto", qp, start, monitor)
        else:
            result = self._solve_large(qp, start, monitor, from_origin)
        if result.success:
            self._last = continuation(result)
        return result

    def _solve_large(self, qp: QP, start: Start, monitor: Monitor, from_origin: bool) -> Result:
        if not from_origin:
            result = self._run("interior", qp, start, monitor)
            if result.success or result.certificate is not None:
                return result
        P = qp.P.to_sparse()
        shift = np.maximum(0.0, abs(P).sum(axis=1) - np.abs(P.diagonal()) - P.diagonal())
        convex = revise(qp, P + sp.diags_array(shift), None, None, None, None, None, None)
        convex = convex if qp.rho is None else penalize(convex, qp.rho)
        result = self._run("convex", convex, start, monitor)
        if result.certificate is not None or not np.isfinite(result.x).all():
            return result
        finished = self._run("working_set", qp, continuation(result), monitor)
        if finished.success:
            return finished
        # At a saddle or a maximum the convex step is nil, and only the other one leads away.
        objective = FirstOrder(qp, result.x, result.y, result.z).objective
        feasible = finished.primal_residual <= self._settings["auto"].tol
        if feasible and finished.objective < objective - abs(objective):
            result.x, result.active_bounds = finished.x, finished.active_bounds
        return result

    def _run(self, route: str, qp: QP, start: Start, monitor: Monitor) -> Result:
        monitor.deadline.check()
        settings = self._settings[route]
        if route not in self._drivers:
            self._drivers[route] = Driver(settings)
        result = self._drivers[route].solve(qp, start, monitor.aside(settings.max_iter))
        monitor.tally("subproblems")
        monitor.tally("subproblem_iterations", result.iterations)
        if result.status is Status.TIME_LIMIT:
            raise OutOfTime
        return result
