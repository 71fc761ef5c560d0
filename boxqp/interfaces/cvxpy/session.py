"""The one place where a CVXPY problem's QP goes to a `Solver`, which lasts across solves."""

from typing import Any

import numpy as np

from boxqp.api.solver import HostSolver
from boxqp.interfaces.cvxpy.compiled import same_matrix
from boxqp.interfaces.cvxpy.starts import completed
from boxqp.interfaces.cvxpy.translation import Data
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

    def __init__(self, data: Data, settings: Settings) -> None:
        self._solver = HostSolver(*data, settings=settings)
        self._data, self._settings = data, settings
        self._answer: Floats | None = None

    def fits(self, data: Data, settings: Settings) -> bool:
        return data.A.shape == self._data.A.shape and settings == self._settings

    def update(self, data: Data) -> None:
        changes: dict[str, Any] = {
            name: new
            for name, new, old in zip(Data._fields, data, self._data, strict=True)
            if not same_matrix(new, old)
        }
        self._solver.update(**changes)
        self._data = data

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
