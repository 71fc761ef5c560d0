"""The `Solver` of the CVXPY and Pyomo interfaces.

A route is one more method for the driver. So it gets the presolved problem, its answer is
verified on the original one, and the usual methods take over if that is refused.
"""

from collections.abc import Iterator

from boxqp._qp import QP
from boxqp.front.driver import Driver
from boxqp.front.routing.penalties import PenaltyRoute
from boxqp.front.routing.squares import SquaresRoute
from boxqp.front.solver import Solver
from boxqp.methods.monitor import Monitor
from boxqp.methods.protocol import Method
from boxqp.settings import Settings


class RoutingDriver(Driver):
    __slots__ = ("_routes",)

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._routes: dict[str, SquaresRoute | PenaltyRoute] = {
            "squares": SquaresRoute(settings),
            "penalties": PenaltyRoute(settings),
        }

    def _require_applicable(self, qp: QP) -> None:
        if self._settings.method != "block_pivot":
            super()._require_applicable(qp)
        elif not self._routes["squares"].accepts(qp):
            raise ValueError(
                "method='block_pivot' takes a sum of squares with no constraints but bounds:"
                " use method='auto'"
            )

    def _choose(self, qp: QP, monitor: Monitor) -> Iterator[str]:
        method = self._settings.method
        if method == "block_pivot":
            yield "squares"
            return
        if method in ("auto", "interior") and qp.m and self._routes["squares"].accepts(qp):
            yield "squares"
        for name in super()._choose(qp, monitor):
            if name == "working_set" and self._routes["penalties"].accepts(qp):
                yield "penalties"
            yield name

    def _new_method(self, name: str) -> Method:
        return self._routes.get(name) or super()._new_method(name)


class RoutingSolver(Solver):
    _driver_class = RoutingDriver
