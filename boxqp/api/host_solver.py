"""The `Solver` of the CVXPY and Pyomo interfaces.

A route is one more method for the driver. So it gets the presolved problem, its answer is
verified on the original one, and the usual methods take over if that is refused.
"""

from collections.abc import Iterator

from boxqp._qp import QP
from boxqp.api.driver import Driver
from boxqp.api.solver import Solver
from boxqp.core.monitor import Monitor
from boxqp.core.start import Start
from boxqp.engine.reformulate.penalties import PenaltyRoute
from boxqp.engine.reformulate.squares import SquaresRoute
from boxqp.methods.protocol import Method
from boxqp.result import Result
from boxqp.settings import Settings

FEW_CHANGES = 30  # rows in one step of a sweep; more cost the l1 form more than an interior solve


class RoutingDriver(Driver):
    __slots__ = ("_near", "_penalties", "_restarts", "_squares", "_warm")

    def __init__(self, settings: Settings) -> None:
        super().__init__(settings)
        self._squares, self._penalties = SquaresRoute(settings), PenaltyRoute(settings)
        self._warm = self._restarts = self._near = False

    def solve(self, qp: QP, start: Start, monitor: Monitor | None = None) -> Result:
        warm = start.active_rows is not None
        self._warm = warm and self._restarts and self._near
        result = super().solve(qp, start, monitor)
        # While the interior method can mend the last active set, it is the faster way to re-solve.
        self._restarts |= warm and result.method == "interior" and result.iterations > 0
        self._near = warm and int((result.active_rows != start.active_rows).sum()) <= FEW_CHANGES
        return result

    def _require_applicable(self, qp: QP) -> None:
        if self._settings.method != "block_pivot":
            super()._require_applicable(qp)
        elif not self._squares.accepts(qp):
            raise ValueError(
                "method='block_pivot' takes a sum of squares with no constraints but bounds:"
                " use method='auto'"
            )

    def _choose(self, qp: QP, start: Start, monitor: Monitor) -> Iterator[str]:
        method, penalties = self._settings.method, self._penalties
        if method == "block_pivot":
            yield "squares"
            return
        if method in ("auto", "interior") and qp.m and self._squares.accepts(qp):
            yield "squares"
        for name in super()._choose(qp, start, monitor):
            if name == "interior" and method == "auto":
                penalties.inner, penalties.on_trial = "working_set", True
                if penalties.suits_working_set(qp, self._warm):
                    yield "penalties"
            penalties.inner, penalties.on_trial = name, False
            if (name == "interior" and penalties.repays_reading(qp)) or (
                name == "working_set" and penalties.accepts(qp)
            ):
                yield "penalties"
            yield name

    def _new_method(self, name: str) -> Method:
        if name == "squares":
            return self._squares
        return self._penalties if name == "penalties" else super()._new_method(name)


class RoutingSolver(Solver):
    _driver_class = RoutingDriver
