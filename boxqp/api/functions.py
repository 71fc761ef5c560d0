"""The functions that solve one problem."""

from typing import Any

from boxqp.api.driver import Driver
from boxqp.api.starts import make_start
from boxqp.engine.conflict.naming import with_names
from boxqp.inputs.assembly import assemble, penalize
from boxqp.problem import Problem
from boxqp.result import Result
from boxqp.settings import make_settings


def solve(
    problem: Problem, *, x0: Any = None, warm_start: Result | None = None, **settings: Any
) -> Result:
    """Solve a `Problem`.

    Args:
        problem: The problem, which may maximize and may have names for the message to use.
        x0: A starting point, which need not be feasible.
        warm_start: An earlier result, whose point and active set are the start.
        **settings: Any field of `Settings`, and `settings`, a `Settings` that gives the rest.
    """
    if not isinstance(problem, Problem):
        raise TypeError(
            f"problem must be a boxqp.Problem, not {type(problem).__name__}:"
            " solve_qp takes the matrices themselves"
        )
    qp = problem._qp
    result = Driver(make_settings(settings)).solve(qp, make_start(qp, x0, warm_start))
    result.message = with_names(problem, result)
    return result


def solve_qp(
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
    x0: Any = None,
    warm_start: Result | None = None,
    **settings: Any,
) -> Result:
    """Minimize x'Px/2 + q'x subject to l <= Ax <= u and lb <= x <= ub.

    Args:
        P: A symmetric matrix, dense or sparse, definite or not; None for a linear program.
        q: The linear term.
        A: The rows, dense or sparse; None for none.
        l: The rows' lower limits. No limit is None, an infinity or a magnitude of 1e20 or more.
        u: Their upper limits; l == u makes an equality.
        lb: The variables' lower bounds. A number stands for all entries, here as in every vector.
        ub: Their upper bounds.
        integer: The variables that must be whole: a mask of booleans, or their indices.
        cones: Pairs (G, h), each asking that v = Gx + h has v[0] >= norm(v[1:]).
        x0: A starting point, which need not be feasible.
        warm_start: An earlier result, whose point and active set are the start.
        **settings: Any field of `Settings`, and `settings`, a `Settings` that gives the rest.
    """
    qp = assemble(P, q, A, l, u, lb, ub, 0.0, False, integer, cones)
    return Driver(make_settings(settings)).solve(qp, make_start(qp, x0, warm_start))


def solve_box_qp(
    P: Any,
    q: Any,
    lb: Any = None,
    ub: Any = None,
    *,
    integer: Any = None,
    x0: Any = None,
    warm_start: Result | None = None,
    **settings: Any,
) -> Result:
    """Minimize x'Px/2 + q'x subject to lb <= x <= ub.

    `P`, `q`, `lb`, `ub`, `integer`, `x0`, `warm_start` and the `settings` are those of `solve_qp`.
    """
    return solve_qp(P, q, lb=lb, ub=ub, integer=integer, x0=x0, warm_start=warm_start, **settings)


def solve_l1qp(
    P: Any,
    q: Any,
    A: Any,
    l: Any,
    u: Any,
    lb: Any = None,
    ub: Any = None,
    *,
    rho: Any,
    x0: Any = None,
    warm_start: Result | None = None,
    **settings: Any,
) -> Result:
    """Minimize x'Px/2 + q'x + sum(rho * violation) subject to lb <= x <= ub.

    A row's violation is the distance of its entry of Ax from [l, u]. `rho` is a number or one
    for each row, and inf makes a row hard. `P`, `q`, `A`, `l`, `u`, `lb`, `ub`, `x0`, `warm_start`
    and the `settings` are those of `solve_qp`.
    """
    qp = penalize(assemble(P, q, A, l, u, lb, ub), rho)
    return Driver(make_settings(settings)).solve(qp, make_start(qp, x0, warm_start))
