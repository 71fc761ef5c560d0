"""boxqp as a solver in qpsolvers, whose problem has Gx <= h, Ax = b and lb <= x <= ub.

Its multipliers meet Px + q + G'z + A'y + z_box = 0, so they have our signs.
"""

from time import perf_counter
from typing import Any

import numpy as np
import scipy.sparse as sp

from boxqp.api.functions import solve_qp
from boxqp.linalg.types import Floats

NAME = "boxqp"


def register() -> None:
    """Make `solver="boxqp"` known. It comes last, so `available_solvers[0]` stays what it was."""
    from qpsolvers import solvers

    if NAME not in solvers.solve_function:
        solvers.solve_function[NAME] = solve_problem
        for names in solvers.available_solvers, solvers.dense_solvers, solvers.sparse_solvers:
            names.append(NAME)


def solve_problem(
    problem: Any, initvals: Floats | None = None, verbose: bool = False, **settings: Any
) -> Any:
    """The `qpsolvers.Solution`, with our `Result` as `extras["result"]`."""
    from qpsolvers import Solution

    started = perf_counter()
    P, q, G, h, A, b, lb, ub = problem.unpack()
    h, b = _limits("G", G, "h", h), _limits("A", A, "b", b)
    rows = _stacked(G if len(h) else None, A if len(b) else None)
    l, u = np.concatenate([np.full(len(h), -np.inf), b]), np.concatenate([h, b])
    if verbose:  # qpsolvers always passes it, and False must not override `settings=`
        settings["verbose"] = True
    result = solve_qp(P, q, rows, l, u, lb, ub, x0=initvals, **settings)
    solution = Solution(problem, extras={"result": result, "status": result.status})
    solution.found, solution.x, solution.obj = result.success, result.x, result.objective
    solution.z, solution.y = result.y[: len(h)], result.y[len(h) :]
    solution.z_box = np.empty(0) if lb is None and ub is None else result.z
    solution.solve_time = result.solve_time
    solution.build_time = perf_counter() - started - result.solve_time
    return solution


def _limits(matrix_name: str, matrix: Any, name: str, vector: Any) -> Floats:
    """Checked here: in the stacked rows, a limit too many in h would hide one too few in b."""
    from qpsolvers import ProblemError

    limits = np.empty(0) if vector is None else np.atleast_1d(vector)
    rows = 0 if matrix is None or 0 in np.shape(matrix) else np.shape(matrix)[0]
    if len(limits) != rows:
        raise ProblemError(f"{matrix_name} has {rows} rows, but {name} has {len(limits)} entries")
    return limits


def _stacked(G: Any, A: Any) -> Any:
    from qpsolvers import ProblemError

    if G is None or A is None:
        return A if G is None else G
    if np.shape(G)[1] != np.shape(A)[1]:
        raise ProblemError(f"G has {np.shape(G)[1]} columns, but A has {np.shape(A)[1]}")
    if sp.issparse(G) or sp.issparse(A):
        return sp.vstack([sp.csc_array(G), sp.csc_array(A)], format="csc")
    return np.concatenate([G, A])
