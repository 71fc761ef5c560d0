"""The one place where a CVXPY problem's QP goes to a `Solver`, which lasts across solves."""

from typing import Any

import numpy as np

from boxqp.api.solver import HostSolver
from boxqp.interfaces.cvxpy.compiled import same_matrix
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
        arguments = self._as_stated(problem.qp._asdict() | {"r": problem.offset})
        self._solver = HostSolver(**arguments, maximize=maximize, settings=settings)
        self._offset, self._solver.is_sum_of_squares = problem.offset, problem.is_convex
        self._answer: Floats | None = None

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
        result = self._solver.solve(x0=x0)
        self._answer = result.x.copy()
        return result
