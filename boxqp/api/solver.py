"""A solver that lasts through a sequence of related problems."""

from typing import TYPE_CHECKING, Any

from boxqp._qp import QP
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

    `P`, `q`, `A`, `l`, `u`, `lb`, `ub`, `integer`, `cones` and the `settings` are those of
    `solve_qp`.
    """

    _reformulates = False

    def __init__(
        self,
        P: Any,
        q: Any,
        A: Any = None,
        l: Any = None,
        u: Any = None,
        lb: Any = None,
        ub: Any = None,
        *,
        integer: Any = None,
        cones: Any = None,
        **settings: Any,
    ) -> None:
        self._begin(assemble(P, q, A, l, u, lb, ub, integer=integer, cones=cones), settings)

    def _begin(self, qp: QP, settings: dict[str, Any]) -> None:
        self._set_up(make_settings(settings), qp, COLD)
        self._driver.local.check(qp)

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
        solver._driver.local.check(solver._data)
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
        integer: Any = None,
        **settings: Any,
    ) -> "LeastSquaresSolver":
        """A solver for the problem of `solve_lsq`, whose `update` takes these data."""
        from boxqp.api.least_squares import LeastSquaresSolver  # loaded on demand
        from boxqp.inputs.least_squares import assemble_regression

        data = assemble_regression(C, d, lb, ub, weights, ridge)
        return LeastSquaresSolver(data, settings, integer)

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
        cones: Any = None,
    ) -> None:
        """Replace data, keeping its shape. None means unchanged; an infinity removes a limit.

        If any argument is rejected, nothing changes.
        """
        qp = revise(self._data, P, q, A, l, u, lb, ub, cones)
        if self._data.rho is not None:
            qp = penalize(qp, self._data.rho if rho is None else rho)
        elif rho is not None:
            raise ValueError("rho belongs to a penalized problem: make the solver by Solver.l1qp")
        # The other methods take any data, but for cones beside a nonconvex objective.
        if self._settings.method in ("box", "block_pivot") or qp.cones is not None:
            self._driver.local.check(qp)
        self._data = qp

    def _solve(self, x0: Any, warm_start: Result | None) -> Result:
        qp = self._data
        start = self._start if x0 is None and warm_start is None else make_start(qp, x0, warm_start)
        result = self._driver.solve(qp, start)
        self._start = continuation(result)
        return result

    def _make_workspace(self) -> None:
        self._driver = Driver(self._settings, self._reformulates)


class HostSolver(Solver):
    """The solver of CVXPY and Pyomo, which state squares and penalties with extra variables.

    It also takes `r` and `maximize` as `Problem` does, so that gaps and logs are the model's own.

    Attributes:
        is_sum_of_squares: The host sets it while the minimized P is one, which needs no proof of
            convexity. A user's word, such as `psd_wrap`, is no ground for it.
    """

    _reformulates = True
    is_sum_of_squares = False

    def __init__(
        self,
        P: Any,
        q: Any,
        A: Any = None,
        l: Any = None,
        u: Any = None,
        lb: Any = None,
        ub: Any = None,
        *,
        r: float = 0.0,
        maximize: bool = False,
        integer: Any = None,
        cones: Any = None,
        **settings: Any,
    ) -> None:
        self._begin(assemble(P, q, A, l, u, lb, ub, r, maximize, integer, cones), settings)

    def update(self, *, r: Any = None, **data: Any) -> None:
        super().update(**data)
        if r is not None:
            self._data = self._data.replace(r=-r if self._data.maximize else r)

    def _solve(self, x0: Any, warm_start: Result | None) -> Result:
        self._driver.local.verifier.convexity.proved_by_host = self.is_sum_of_squares
        return super()._solve(x0, warm_start)
