"""The one place where a CVXPY problem's QP goes to a `Solver`, which lasts across solves."""

from dataclasses import replace
from functools import partial
from time import perf_counter
from typing import Any

import numpy as np

from boxqp.api.solver import HostSolver
from boxqp.inputs.cones import Cones
from boxqp.interfaces.cvxpy.compiled import same_matrix
from boxqp.interfaces.cvxpy.rebalancing import rebalanced
from boxqp.interfaces.cvxpy.starts import completed
from boxqp.interfaces.cvxpy.translation import Data, Translated
from boxqp.linalg.types import Floats
from boxqp.result import Result
from boxqp.settings import Settings, make_settings


def read_settings(verbose: bool, solver_opts: dict[str, Any] | None) -> Settings:
    """CVXPY passes `verbose` whether or not the user did, and some options of its own."""
    options = ({"verbose": True} if verbose else {}) | (solver_opts or {})
    options.pop("use_quad_obj", None)
    if "solver_verbose" in options:
        options["verbose"] = options.pop("solver_verbose")
    return make_settings(options)


class Session:
    """A `Solver`, with what it was last given and what it answered."""

    def __init__(self, problem: Translated, maximize: bool, settings: Settings) -> None:
        self._data, self._maximize, self._settings = problem.qp, maximize, settings
        self._offset = problem.offset
        self._solver = self._new_solver(problem.qp, settings)
        self._solver.is_sum_of_squares = problem.is_convex
        self._answer: Floats | None = None

    def _new_solver(self, data: Data, settings: Settings) -> HostSolver:
        arguments = self._as_stated(data._asdict() | {"r": self._offset})
        return HostSolver(**arguments, maximize=self._maximize, settings=settings)

    def fits(self, data: Data, settings: Settings) -> bool:
        old = self._data
        return (
            data.A.shape == old.A.shape
            and settings == self._settings
            and same_matrix(data.integer, old.integer)
            and same_matrix(*(None if d.cones is None else d.cones.sizes for d in (data, old)))
        )

    def update(self, problem: Translated) -> None:
        changes = {
            name: new
            for name, new, old in zip(Data._fields, problem.qp, self._data, strict=True)
            if not same_matrix(new, old)
        }
        if problem.offset != self._offset:
            changes["r"] = problem.offset
        self._solver.update(**self._as_stated(changes))
        self._data, self._offset = problem.qp, problem.offset
        self._solver.is_sum_of_squares = problem.is_convex

    def _as_stated(self, data: dict[str, Any]) -> dict[str, Any]:
        """CVXPY minimizes. In the model's own sense, the log, bound and gap are the model's."""
        if not self._maximize:
            return data
        return data | {name: -data[name] for name in ("P", "q", "r") if name in data}

    def solve(self, values: Floats) -> Result:
        """Start from `values`, where NaN is no value, unless they only repeat the last answer."""
        given = ~np.isnan(values)
        repeated = self._answer is not None and np.allclose(
            values[given], self._answer[given], rtol=1e-12, atol=0
        )
        x0 = completed(values, self._data) if given.any() and not repeated else None
        started, result = perf_counter(), self._solver.solve(x0=x0)
        if self._data.cones is not None:
            again = partial(self._solve_with, started)
            result = rebalanced(result, self._data.cones, again, self._settings.tol)
            result.solve_time = perf_counter() - started
        self._answer = result.x.copy()
        return result

    def _solve_with(self, started: float, cones: Cones) -> Result:
        settings = self._settings
        if settings.time_limit is not None:
            left = max(settings.time_limit - (perf_counter() - started), 0.0)
            settings = replace(settings, time_limit=left)
        return self._new_solver(self._data._replace(cones=cones), settings).solve()
