"""Two wrappers on `cvxpy.Problem`. Both pass the call on untouched unless it names BOXQP."""

from collections.abc import Callable
from functools import partial, wraps
from itertools import islice
from typing import Any

import cvxpy as cp
from cvxpy.atoms.quad_form import QuadForm
from cvxpy.reductions.cvx_attr2constr import CvxAttr2Constr
from cvxpy.reductions.dcp2cone.cone_matrix_stuffing import ConeMatrixStuffing
from cvxpy.reductions.solvers.solving_chain import SolvingChain

from boxqp.interfaces.cvxpy._frameless import frameless
from boxqp.interfaces.cvxpy.refusals import curvature_rule, obstacles
from boxqp.interfaces.cvxpy.solver import BOXQP, NAME
from boxqp.interfaces.cvxpy.terms import Separation

LARGE_FORM = 500  # from this order, CVXPY's eigenvalue test is slow and may not converge


def install_hooks() -> None:
    host_solve, host_chain = cp.Problem.solve, cp.Problem._construct_chain

    @wraps(host_solve)
    @frameless
    def solve(self: Any, *args: Any, **kwargs: Any) -> Callable[[], Any]:
        if not _names_us(args[0] if args else kwargs.get("solver")):
            return partial(host_solve, self, *args, **kwargs)
        if kwargs.get("nlp") and isinstance(self.objective, cp.Maximize):
            from boxqp.interfaces.cvxpy.nonlinear import maximize  # needs CVXPY 1.9

            return partial(maximize, self, *args, **kwargs)
        # CVXPY's verbose preamble tests the curvature of the problem as it was written.
        if kwargs.get("verbose") and not kwargs.get("nlp") and _has_large_form(self.objective):
            kwargs = {"solver_verbose": True, **kwargs, "verbose": False}
        # CVXPY takes `method` for one of its registered ways to solve; any other is our setting.
        method = kwargs.get("method")
        if method is None or method in cp.Problem.REGISTERED_SOLVE_METHODS:
            return partial(host_solve, self, *args, **kwargs)
        return partial(self._solve, *args, **kwargs)

    @wraps(host_chain)
    @frameless
    def construct_chain(
        self: Any, solver: Any = None, *args: Any, **kwargs: Any
    ) -> Callable[[], Any]:
        if not _names_us(solver) or args or not self.variables():
            return partial(host_chain, self, solver, *args, **kwargs)
        if kwargs.get("gp"):
            raise cp.SolverError(
                f"{NAME} solves no geometric programs: gp=True needs a cone solver."
            )
        # No option changes how we compile: a quadratic objective never becomes a cone.
        return partial(_chain, Separation(self), host_chain, kwargs | {"solver_opts": None})

    cp.Problem.solve, cp.Problem._construct_chain = solve, construct_chain


def _names_us(solver: Any) -> bool:
    return isinstance(solver, str) and solver.upper() == NAME


def _has_large_form(expression: Any) -> bool:
    if isinstance(expression, QuadForm):
        return expression.args[0].size >= LARGE_FORM
    return any(map(_has_large_form, expression.args))


def _chain(separation: Separation, host_chain: Any, options: dict[str, Any]) -> Any:
    """CVXPY's chain for the remainder, between our first and last steps."""
    remainder = separation.remainder
    if not remainder.is_dcp():
        separation.name_placeholders()  # for the DCPError that follows
    try:
        inner = host_chain(remainder, NAME, **options)
    except cp.DCPError as error:
        raise cp.DCPError(f"{error}\n{curvature_rule(remainder)}") from None
    except cp.SolverError as error:
        separation.name_placeholders()
        reasons = " ".join(islice(obstacles(remainder), 3))
        if not reasons and remainder.parameters() and not options.get("ignore_dpp"):
            # CVXPY asks for a cone even where it is a Parameter that enters an atom like exp.
            if options.get("enforce_dpp"):
                raise
            return _chain(separation, host_chain, options | {"ignore_dpp": True})
        raise cp.SolverError(f"{NAME} solves only continuous QPs. {reasons or error}") from None
    *steps, _ = inner.reductions
    for step in steps:
        if isinstance(step, CvxAttr2Constr) and separation.bounds_as_rows:
            step.reduce_bounds = True
    if isinstance(steps[-1], ConeMatrixStuffing):
        # The search for quadratic terms builds an array of variables by Parameter entries.
        steps[-1].quad_obj = remainder.objective.expr.has_quadratic_term()
    chain = SolvingChain(reductions=[separation, *steps, BOXQP(separation)])
    chain.solver_context = context = getattr(inner, "solver_context", None)
    if context is not None:
        # Otherwise CVXPY 1.9 infers bounds for its epigraph variables, and they can be false: it
        # puts 2 * (A @ x) in [0, 0] for a free x. The user's own bounds arrive all the same.
        context.solver_supports_bounds = False
    return chain
