"""Choose the search that the settings and the problem call for, and make its result."""

from dataclasses import replace

from boxqp._qp import QP
from boxqp.core.monitor import Monitor
from boxqp.core.start import Start
from boxqp.engine.local_solver import LocalSolver
from boxqp.engine.results import make_result
from boxqp.result import Result
from boxqp.settings import Settings


class Driver:
    """Serves one solve, or a sequence of solves that reuse its `local` solver."""

    __slots__ = ("_settings", "local")

    def __init__(self, settings: Settings, reformulate: bool = False) -> None:
        self._settings = settings
        if settings.search == "global" and settings.max_iter is not None:  # it counts nodes
            settings = replace(settings, max_iter=None)
        self.local = LocalSolver(settings, reformulate)

    def solve(self, qp: QP, start: Start, monitor: Monitor | None = None) -> Result:
        """A caller that brings the monitor can watch the solve, or end it, from outside."""
        settings = self._settings
        monitor = monitor or Monitor(qp, settings)
        # The searches are loaded on demand.
        if qp.cones is not None:  # these problems are convex, so no search can add anything
            judged = self.local.solve(qp, start, monitor)
        elif settings.search == "global" or qp.integer is not None:
            from boxqp.search.tree.search import prove

            judged = prove(qp, start, settings, monitor, self.local)
        elif settings.search == "multistart":
            from boxqp.search.multistart.rounds import search

            judged = search(qp, start, self.local, settings, monitor)
        else:
            judged = self.local.solve(qp, start, monitor)
        result = make_result(qp, judged, monitor)
        if monitor.observed:
            monitor.conclude(result)
        return result
