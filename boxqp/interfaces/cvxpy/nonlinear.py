"""BOXQP for `solve(nlp=True)`, on the derivatives that CVXPY 1.9 provides."""

from functools import partial
from typing import Any

import cvxpy as cp
import cvxpy.settings as s
import numpy as np
from cvxpy.constraints import Equality, Inequality, NonNeg, Zero
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers.nlp_solvers.nlp_solver import NLPsolver, Oracles

from boxqp.core.nonlinear.matrices import Pattern
from boxqp.core.nonlinear.program import Program, Slopes
from boxqp.interfaces.cvxpy.refusals import LINEAR_CONSTRAINTS, brief
from boxqp.interfaces.cvxpy.session import read_settings
from boxqp.interfaces.cvxpy.solver import BOXQP, NAME, STATUSES
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Floats
from boxqp.nonlinear.driver import solve_program
from boxqp.nonlinear.starts import UndefinedStart
from boxqp.result import Status

# Neither is proved for a nonlinear program.
_STATUSES = STATUSES | {
    Status.INFEASIBLE: s.INFEASIBLE_INACCURATE,
    Status.UNBOUNDED: s.UNBOUNDED_INACCURATE,
}


class OracleFunctions:
    """CVXPY's derivative oracles ignore their x: they use the point last evaluated."""

    def __init__(self, problem: Any, n: int, m: int) -> None:
        self.oracles = oracles = Oracles(problem, verbose=False)
        rows, columns = oracles.jacobianstructure()
        self._jacobian = Pattern(rows, columns, (m, n))
        rows, columns = oracles.hessianstructure()
        self._hessian = Pattern(rows, columns, (n, n), mirror=True)

    def values(self, x: Floats) -> tuple[float, Floats]:
        return float(self.oracles.objective(x)), np.array(self.oracles.constraints(x), dtype=float)

    def derivatives(self, x: Floats, units: Floats, precise: bool) -> Slopes:
        self.values(x)
        gradient = np.array(self.oracles.gradient(x), dtype=float)
        return Slopes(gradient, self._jacobian.fill(self.oracles.jacobian(x)))

    def hessian(self, x: Floats, weight: float, y: Floats) -> Matrix:
        self.derivatives(x, x, True)
        return self._hessian.fill(self.oracles.hessian(x, y, weight))


class NonlinearBOXQP(NLPsolver):
    name, import_solver, cite = BOXQP.name, BOXQP.import_solver, BOXQP.cite

    def apply(self, problem: Any) -> tuple[dict[str, Any], Any]:
        for variable in problem.variables():
            if variable.attributes["boolean"] or variable.attributes["integer"]:
                raise cp.SolverError(f"The solver {NAME} takes no discrete variable: {variable}.")
            if variable.value is None:  # CVXPY leaves some variables of its own without a start
                variable.save_value(np.zeros(variable.shape))
        constraints = [_as_relation(constraint) for constraint in problem.constraints]
        data, inverse_data = super().apply(cp.Problem(problem.objective, constraints))
        _add_parametric_bounds(data, inverse_data)
        return data, inverse_data

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any] | None,
        solver_cache: dict[str, Any] | None = None,
    ) -> dict[str, Any]:
        settings = read_settings(verbose, solver_opts)
        problem, m = data["problem"], len(data["cl"])
        # An epigraph variable starts at its term's value, which is infinite outside its domain.
        x0 = np.where(np.isfinite(data["x0"]), data["x0"], 0.0)
        # Oracles are not kept: CVXPY builds some Parameters' values into them, as in `kl_div`.
        functions = OracleFunctions(problem, len(x0), m)
        affine = np.array([c.expr.is_affine() for c in problem.constraints], dtype=bool)
        linear = affine.repeat([c.size for c in problem.constraints])
        program = Program.exact(functions, data["cl"], data["cu"], data["lb"], data["ub"], linear)
        try:
            result, _ = solve_program(program, x0, settings, partial(_name_row, problem))
        except UndefinedStart as error:
            name = "the objective" if error.row is None else "a constraint"
            raise cp.SolverError(f"Solver '{NAME}' failed: {error.describe(name)}.") from None
        # With `best_of`, CVXPY adds an entry of its own.
        return {"result": result, "constraints": problem.constraints}

    def invert(self, solution: dict[str, Any], inverse_data: Any) -> Solution:
        result = solution["result"]
        if result.status not in _STATUSES:
            raise cp.SolverError(f"Solver '{NAME}' failed. {result.message}")
        status = s.INFEASIBLE if result.certificate else _STATUSES[result.status]
        statistics = {
            s.SOLVE_TIME: result.solve_time,
            s.NUM_ITERS: result.iterations,
            s.EXTRA_STATS: {key: value for key, value in solution.items() if key != "constraints"},
        }
        if status not in s.SOLUTION_PRESENT:
            return failure_solution(status, statistics)
        primal = {
            key: _part(result.x, offset, inverse_data.var_shapes[key])
            for key, offset in inverse_data.var_offsets.items()
        }
        dual, offset = {}, 0
        for constraint in solution["constraints"]:
            sign = 1.0 if isinstance(constraint, Zero) else -1.0
            dual[constraint.id] = sign * _part(result.y, offset, constraint.shape) + 0.0
            offset += constraint.size
        return Solution(status, result.objective, primal, dual, statistics)


def maximize(problem: Any, *args: Any, **kwargs: Any) -> Any:
    """Minimize the negative, since CVXPY's `best_of` keeps the lowest value in either sense."""
    mirror = cp.Problem(-problem.objective, problem.constraints)
    mirror.solve(*args, **kwargs)
    solution, extra = mirror.solution, mirror.solver_stats.extra_stats
    solution.opt_val, extra["result"].objective = -solution.opt_val, -extra["result"].objective
    if "all_objs_from_best_of" in extra:
        extra["all_objs_from_best_of"] *= -1
    problem.unpack(solution)
    problem._solver_stats = mirror.solver_stats
    return problem.value


def _name_row(problem: Any, row: int) -> str:
    ends = np.cumsum([constraint.size for constraint in problem.constraints])
    return brief(problem.constraints[np.searchsorted(ends, row, side="right")])


def _as_relation(constraint: Any) -> Any:
    """The constraint as `==` or `<=`, since CVXPY drops every other kind without a word."""
    if not isinstance(constraint, LINEAR_CONSTRAINTS):
        raise cp.SolverError(f"The solver {NAME} takes no cone: {brief(constraint)}.")
    if isinstance(constraint, Equality | Inequality):
        return constraint
    sides = constraint.expr, cp.Constant(0)
    relation = Equality if isinstance(constraint, Zero) else Inequality
    return relation(*sides[:: -1 if isinstance(constraint, NonNeg) else 1], constraint.id)


def _add_parametric_bounds(data: dict[str, Any], inverse_data: Any) -> None:
    """CVXPY passes on only the bounds that are numbers."""
    for variable in data["problem"].variables():
        start = inverse_data.var_offsets[variable.id]
        bounds = variable.attributes["bounds"] or (None, None)
        for key, tighter, bound in zip(("lb", "ub"), (np.maximum, np.minimum), bounds, strict=True):
            if isinstance(bound, cp.Expression):
                if bound.value is None:
                    raise cp.error.ParameterError(f"The bound {brief(bound)} has no value.")
                known = data[key][start : start + variable.size]
                tighter(known, np.broadcast_to(bound.value, variable.shape).ravel("F"), out=known)


def _part(vector: Floats, offset: int, shape: tuple[int, ...]) -> Floats:
    return vector[offset : offset + int(np.prod(shape))].reshape(shape, order="F")
