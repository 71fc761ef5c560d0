"""A solver that lasts through a sequence of related problems."""

from typing import TYPE_CHECKING, Any

from boxqp.api.driver import Driver
from boxqp.api.reusable import Reusable
from boxqp.api.starts import continuation, make_start
from boxqp.core.start import COLD
from boxqp.inputs.assembly import assemble, penalize, revise
from boxqp.result import Result
from boxqp.settings import make_settings

if TYPE_CHECKING:
    from boxqp.api.least_squares import LeastSquaresSolver


class Solver(Reusable):
    """Solves a QP again after changes to its data, reusing analysis, factors and working set.

    The arguments are those of `solve_qp`.
    """

    _driver_class = Driver

    def __init__(
        self,
        P: Any,
        q: Any,
        A: Any = None,
        l: Any = None,
        u: Any = None,
        lb: Any = None,
        ub: Any = None,
        **settings: Any,
    ) -> None:
        self._set_up(make_settings(settings), assemble(P, q, A, l, u, lb, ub), COLD)
        self._driver.check(self._data)

    @classmethod
    def l1qp(
        cls,
        P: Any,
        q: Any,
        A: Any,
        l: Any,
        u: Any,
        lb: Any = None,
        ub: Any = None,
        *,
        rho: Any,
        **settings: Any,
    ) -> "Solver":
        """A solver for the problem of `solve_l1qp`, whose `update` also takes `rho`."""
        solver = cls(P, q, A, l, u, lb, ub, **settings)
        solver._data = penalize(solver._data, rho)
        solver._driver.check(solver._data)
        return solver

    @staticmethod
    def lsq(
        C: Any,
        d: Any,
        lb: Any = None,
        ub: Any = None,
        *,
        weights: Any = None,
        ridge: Any = None,
        **settings: Any,
    ) -> "LeastSquaresSolver":
        """A solver for the problem of `solve_lsq`, whose `update` takes these data."""
        from boxqp.api.least_squares import LeastSquaresSolver  # loaded on demand
        from boxqp.inputs.least_squares import assemble_regression

        return LeastSquaresSolver(assemble_regression(C, d, lb, ub, weights, ridge), settings)

    def update(
        self,
        *,
        P: Any = None,
        q: Any = None,
        A: Any = None,
        l: Any = None,
        u: Any = None,
        lb: Any = None,
        ub: Any = None,
        rho: Any = None,
    ) -> None:
        """Replace data, keeping its shape. None means unchanged; an infinity removes a limit.

        If any argument is rejected, nothing changes.
        """
        qp = revise(self._data, P, q, A, l, u, lb, ub)
        if self._data.rho is not None:
            qp = penalize(qp, self._data.rho if rho is None else rho)
        elif rho is not None:
            raise ValueError("rho belongs to a penalized problem: make the solver by Solver.l1qp")
        if self._settings.method in ("box", "block_pivot"):  # the others take any data
            self._driver.check(qp)
        self._data = qp

    def _solve(self, x0: Any, warm_start: Result | None) -> Result:
        qp = self._data
        start = self._start if x0 is None and warm_start is None else make_start(qp, x0, warm_start)
        result = self._driver.solve(qp, start)
        self._start = continuation(result)
        return result

    def _make_workspace(self) -> None:
        self._driver = self._driver_class(self._settings)
