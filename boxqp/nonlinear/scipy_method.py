"""`boxqp.sqp`, a method for `scipy.optimize.minimize`."""

import inspect
from collections.abc import Callable
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from boxqp.inputs._checks import finite_vector
from boxqp.result import Iterate, Status
from boxqp.settings import Settings, suggest

DIFFERENCE_TOLERANCE = 1e-6
_OPTIONS = "tol", "maxiter", "time_limit", "disp", "linear_solver", "seed"
_CODES = {
    Status.LOCALLY_OPTIMAL: 0,
    Status.STATIONARY: 0,
    Status.ITERATION_LIMIT: 1,
    Status.INFEASIBLE: 2,
    Status.UNBOUNDED: 3,
    Status.NUMERICAL_ERROR: 4,
    Status.TIME_LIMIT: 5,
    Status.STOPPED: 99,
}


def sqp(
    fun: Callable[..., Any],
    x0: Any,
    args: tuple[Any, ...] = (),
    jac: Any = None,
    hess: Any = None,
    hessp: Any = None,
    bounds: Any = None,
    constraints: Any = (),
    callback: Callable[..., Any] | None = None,
    **options: Any,
) -> Any:
    """Minimize a smooth function under smooth constraints: `minimize(f, x0, method=boxqp.sqp)`.

    The arguments are those of `scipy.optimize.minimize`. No function is called outside the bounds.

    Options:
        tol: The largest residual that counts as solved: 1e-8, or 1e-6 with finite differences.
        maxiter, time_limit: The most steps (1000) and seconds (no limit).
        disp: Print an iteration table.
        linear_solver, seed: As in `Settings`.

    Returns:
        An `OptimizeResult`. Its multipliers `v` (an array for each constraint) and `z` (for the
        bounds) satisfy jac + sum(J_k' v_k) + z = 0, and are positive at an upper limit.
    """
    # These bring in scipy.optimize, which `import boxqp` must not wait for.
    from scipy.optimize import OptimizeResult

    from boxqp.nonlinear import scipy_functions
    from boxqp.nonlinear.driver import solve_program

    settings = _read_options(options, callback)
    x = finite_vector("x0", x0, np.size(x0))
    box = scipy_functions.read_bounds(bounds, len(x))
    x = np.clip(x, *box)
    objective = scipy_functions.read_objective(fun, args, jac, hess, hessp, box, x)
    program = scipy_functions.read_program(objective, constraints, box, x)
    if options.get("tol") is None and program.differenced.any():
        settings = replace(settings, tol=DIFFERENCE_TOLERANCE)
    result, gradient = solve_program(program, x, settings)
    assert isinstance(program.functions, scipy_functions.ScipyFunctions)
    return OptimizeResult(
        x=result.x,
        fun=result.objective,
        jac=gradient,
        success=result.success,
        status=_CODES[result.status],
        message=result.message.replace("max_iter", "maxiter"),
        v=program.functions.split(result.y),
        z=result.z,
        maxcv=0.0 if result.violation is None else float(result.violation.max(initial=0.0)),
        optimality=result.dual_residual,
        nit=result.iterations,
        nfev=objective.calls[0],
        njev=objective.calls[1],
        nhev=objective.calls[2],
    )


def _read_options(options: dict[str, Any], callback: Any) -> Settings:
    for name in options:
        if name not in _OPTIONS:
            raise TypeError(f"unknown option {name!r}{suggest(name, _OPTIONS)}")
    given = {name: value for name, value in options.items() if value is not None}
    if isinstance(given.get("maxiter"), float) and given["maxiter"].is_integer():
        given["maxiter"] = int(given["maxiter"])
    if not isinstance(steps := given.get("maxiter", 0), Integral) or int(steps) < 0:
        raise ValueError(f"maxiter must be a whole number, zero or more, not {steps!r}")
    given["max_iter"], given["verbose"] = given.pop("maxiter", None), given.pop("disp", False)
    return Settings(**given, callback=_adapt(callback) if callable(callback) else callback)


def _adapt(callback: Callable[..., Any]) -> Callable[[Iterate], bool]:
    """Call it as SciPy does: with x, with a result if its parameter is so named, or with both."""
    from scipy.optimize import OptimizeResult

    try:
        parameters = list(inspect.signature(callback).parameters.values())
    except ValueError:  # a built-in may have no signature
        parameters = []
    wants_result = [p.name for p in parameters] == ["intermediate_result"]
    required = [p for p in parameters if p.default is p.empty and p.kind <= p.POSITIONAL_OR_KEYWORD]

    def report(iterate: Iterate) -> bool:
        state = OptimizeResult(
            x=iterate.x,
            fun=iterate.objective,
            nit=iterate.iteration,
            maxcv=iterate.primal_residual,
            optimality=iterate.dual_residual,
        )
        if len(required) == 2:  # the form of trust-constr, where True stops the solve
            return bool(callback(iterate.x, state))
        if wants_result:
            callback(intermediate_result=state)
        else:
            callback(iterate.x)
        return False

    return report
