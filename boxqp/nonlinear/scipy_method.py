"""`boxqp.sqp`, a method for `scipy.optimize.minimize`."""

import inspect
import warnings
from collections.abc import Callable
from dataclasses import replace
from numbers import Integral, Real
from typing import TYPE_CHECKING, Any

import numpy as np

from boxqp.inputs._checks import finite_vector
from boxqp.result import Iterate, Status
from boxqp.settings import Settings, suggest

if TYPE_CHECKING:
    from boxqp.nonlinear.starts import Earlier

DIFFERENCE_TOLERANCE = 1e-6
_SETTINGS = "tol", "maxiter", "time_limit", "disp", "linear_solver", "seed", "search", "starts"
_STEPS = "eps", "finite_diff_rel_step"
_OPTIONS = *_SETTINGS, *_STEPS, "ftol", "warm_start"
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

    `fun`, `x0`, `args`, `jac`, `hess`, `hessp`, `bounds`, `constraints`, `callback` and `options`
    are those of `scipy.optimize.minimize`. No function is called outside the bounds.

    Options:
        tol: The largest residual that counts as solved: 1e-8, or 1e-6 with finite differences.
        maxiter, time_limit: The most steps (1000) and seconds (no limit).
        disp: Print an iteration table.
        ftol: SLSQP's precision goal for the objective. It sets `tol` if that is not given.
        eps, finite_diff_rel_step: The shortest step of a difference, absolute or relative.
        warm_start: An earlier result, whose multipliers and active set are the first guess.
        search, starts, linear_solver, seed: As in `Settings`.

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
    steps = (scipy_functions.read_step(name, options.get(name), len(x)) for name in _STEPS)
    sampling = scipy_functions.Sampling(box, *steps)
    objective = scipy_functions.read_objective(fun, args, jac, hess, hessp, sampling, x)
    program = scipy_functions.read_program(objective, constraints, sampling, x)
    assert isinstance(program.functions, scipy_functions.ScipyFunctions)
    if options.get("tol") is None:
        default = DIFFERENCE_TOLERANCE if program.differenced else settings.tol
        settings = replace(settings, tol=_tolerance(options.get("ftol"), default))
    earlier = _read_earlier(options.get("warm_start"), len(x), len(program.l))
    result, gradient = solve_program(program, x, settings, program.functions.name_row, earlier)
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
    from scipy.optimize import OptimizeWarning

    for name in options:
        if name not in _OPTIONS:
            message = f"Unknown solver options: {name}{suggest(name, _OPTIONS)}"
            warnings.warn(message, OptimizeWarning, stacklevel=4)
    given = {name: options[name] for name in _SETTINGS if options.get(name) is not None}
    if isinstance(given.get("maxiter"), float) and given["maxiter"].is_integer():
        given["maxiter"] = int(given["maxiter"])
    if not isinstance(steps := given.get("maxiter", 0), Integral) or int(steps) < 0:
        raise ValueError(f"maxiter must be a whole number, zero or more, not {steps!r}")
    given["max_iter"], given["verbose"] = given.pop("maxiter", None), given.pop("disp", False)
    return Settings(**given, callback=_adapt(callback) if callable(callback) else callback)


def _tolerance(ftol: Any, default: float) -> float:
    """Near a minimum, the error in the objective is about the square of the residuals."""
    if ftol is None:
        return default
    if not isinstance(ftol, Real) or not 0 <= float(ftol) < 1:
        raise ValueError(f"ftol must be a number from 0 to below 1, not {ftol!r}")
    return max(float(ftol), min(default, max(float(ftol), np.finfo(float).eps) ** 0.5))


def _read_earlier(result: Any, n: int, m: int) -> "Earlier | None":
    from boxqp.nonlinear.starts import Earlier

    if result is None:
        return None
    if not isinstance(result, dict) or not {"x", "v", "z"} <= result.keys():
        raise TypeError(f"warm_start must be an earlier result of boxqp.sqp, not {result!r:.60}")
    if not result.get("success", True):
        return None
    return Earlier(
        finite_vector("warm_start.v", np.concatenate([[], *result["v"]]), m),
        finite_vector("warm_start.x", result["x"], n),
        finite_vector("warm_start.z", np.sign(result["z"]), n),
    )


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
