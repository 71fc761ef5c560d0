"""BOXQP's solving chain: CVXPY's own steps for a conic solver, between steps of ours."""

from collections.abc import Callable
from copy import copy
from typing import Any

import cvxpy as cp
import cvxpy.settings as s
import numpy as np
from cvxpy.atoms import EXP_ATOMS, PSD_ATOMS, SOC_ATOMS
from cvxpy.atoms.affine.affine_atom import AffAtom
from cvxpy.constraints import PSD, SOC, ExpCone, NonNeg, PowCone3D, Zero
from cvxpy.reductions.dcp2cone.dcp2cone import Dcp2Cone
from cvxpy.reductions.solution import Solution
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver
from cvxpy.reductions.solvers.solving_chain import SolvingChain

from boxqp.interfaces.cvxpy.messages import Names, reword
from boxqp.interfaces.cvxpy.model_check import ModelCheck, is_on_edge
from boxqp.interfaces.cvxpy.refusals import NAME, Screen, curvature_rule, require_known_parts
from boxqp.interfaces.cvxpy.solver import BOXQP
from boxqp.interfaces.cvxpy.terms import Separation, as_term
from boxqp.result import Result

_CONIC_ATOMS = frozenset({*SOC_ATOMS, *EXP_ATOMS, *PSD_ATOMS})
_CHAIN_OPTIONS = ("enforce_dpp", "ignore_dpp", "canon_backend")


class _Target(ConicSolver):
    """The solver that CVXPY is told to compile for. It never runs.

    It claims everything, because CVXPY only guesses beforehand which cones a model will need.
    `Screen` then judges the cones that have in fact come out.
    """

    MIP_CAPABLE = True
    SUPPORTED_CONSTRAINTS = MI_SUPPORTED_CONSTRAINTS = (Zero, NonNeg, SOC, ExpCone, PSD, PowCone3D)
    name, import_solver, cite = BOXQP.name, BOXQP.import_solver, BOXQP.cite
    solve_via_data = None

    def __init__(self, bounded_variables: bool) -> None:
        super().__init__()
        self.BOUNDED_VARIABLES = bounded_variables

    def supports_quad_obj(self) -> bool:
        return True

    def can_solve(self, problem_form: Any) -> bool:
        return True


class ModelChain(SolvingChain):
    """A chain that has the user's model at hand, to word the answer and to check it."""

    def __init__(self, separation: Separation, steps: list[Any]) -> None:
        *early, stuffing = steps
        screen = Screen(separation, early)
        super().__init__(
            reductions=[separation, *early, screen, stuffing, BOXQP(separation, screen)]
        )
        self._separation, self._check = (
            separation,
            ModelCheck(separation.variables, separation.constraints),
        )

    def invert(self, solution: Result, inverse_data: list[Any]) -> Solution:
        if solution.unlimited:  # first, because the message may end in an exception
            self._reword(solution, {}, inverse_data[-1])
        inverted = super().invert(solution, inverse_data)
        if inverted.status == s.INFEASIBLE and solution.certificate is not None:
            inverted.dual_vars = self._certificate_as_duals(solution, inverse_data)
        if solution.certificate is not None:
            self._reword(solution, inverted.dual_vars, inverse_data[-1])
        return inverted

    def _reword(self, result: Result, duals: dict[int, Any], compiled: dict[str, Any]) -> None:
        # Only later versions of CVXPY say which variables they have put in another's place.
        stand_ins: Any = getattr(self, "compose_var_id_map", dict)()
        names = Names(self._separation, compiled["layout"], stand_ins)
        result.message = reword(result, duals, names, compiled["qp"])
        if self.solver.answer and self.solver.answer.settings.verbose:
            print(f"In the model's terms: {result.message}")

    def conclude(self, problem: Any, seconds: float) -> None:
        """Follow a whole `solve` that took this long, and has left its answer in the model."""
        if problem.status == s.INFEASIBLE:
            for constraint in problem.constraints:  # early versions of CVXPY drop these duals
                if constraint.id in problem.solution.dual_vars:
                    constraint.save_dual_value(problem.solution.dual_vars[constraint.id])
        elif self.solver.answer.result.success:
            self._check.run(problem, self.solver.answer, seconds)
            if is_on_edge(problem, self.solver.answer):
                problem._value = problem.solution.opt_val

    def _certificate_as_duals(self, result: Result, inverse_data: list[Any]) -> dict[int, Any]:
        """It goes up the chain dressed as an optimum, whose duals every step passes on."""
        layout, certificate = inverse_data[-1]["layout"], result.certificate
        if certificate is None or certificate.y is None:
            return {}
        duals = layout.dual_values(certificate.y, certificate.cone_multipliers)
        proof = Solution(s.OPTIMAL, 0.0, layout.primal_values(np.zeros(len(result.x))), duals, {})
        for step, inverse in zip(self.reductions[-2::-1], inverse_data[-2::-1], strict=True):
            proof = step.invert(proof, inverse)
        return proof.dual_vars


def build_chain(problem: Any, host_chain: Callable[..., Any], options: dict[str, Any]) -> Any:
    """`options` are the arguments that CVXPY's `_construct_chain`, the `host_chain`, was given."""
    if options.get("gp"):
        raise cp.SolverError(
            f"{NAME} solves no geometric programs, which need exponential cones."
            ' With gp=True, name a conic solver such as "CLARABEL".'
        )
    if not problem.variables():
        return host_chain(problem, _Target(False))
    require_known_parts(problem)
    separation = Separation(problem)
    remainder = separation.remainder
    if not remainder.is_dcp():
        separation.name_placeholders()  # for the DCPError that follows
    # No solver option changes how we compile: a quadratic objective never becomes a cone.
    kept = {name: options[name] for name in _CHAIN_OPTIONS if name in options}
    if remainder.parameters() and not kept.get("enforce_dpp") and _needs_numbers(remainder):
        kept["ignore_dpp"] = True
    try:
        inner = host_chain(remainder, _Target(not separation.bounds_as_rows), **kept)
    except cp.DCPError as error:
        raise cp.DCPError(f"{curvature_rule(remainder)}\n{error}") from None
    *steps, _ = inner.reductions
    # The search for quadratic terms builds an array of variables by Parameter entries.
    steps[-1].quad_obj = remainder.objective.expr.has_quadratic_term()
    chain = ModelChain(separation, steps)
    chain.solver_context = getattr(inner, "solver_context", None)
    for step in steps:
        if isinstance(step, Dcp2Cone) and chain.solver_context is not None:
            step.solver_context = _context_for_atoms(chain.solver_context)
    return chain


def _context_for_atoms(context: Any) -> Any:
    """What CVXPY's rules for each atom are told of the solver."""
    context = copy(context)
    context.solver_supported_constraints = frozenset({Zero, NonNeg, SOC})
    # Otherwise CVXPY 1.9 infers bounds for its epigraph variables, and they can be false: it
    # puts 2 * (A @ x) in [0, 0] for a free x. The user's own bounds arrive all the same.
    context.solver_supports_bounds = False
    # `perspective` compiles its function for this solver, and reads only the rows that result.
    # Ours would lose the quadratic terms and the bounds. This one comes with CVXPY, and never runs.
    context.solver_name = cp.CLARABEL
    return context


def _needs_numbers(problem: Any) -> bool:
    """Whether the Parameters are better replaced by their values at each solve."""
    return _has_curved_parameter(problem.objective.expr, True) or any(
        _has_curved_parameter(c, False) for c in problem.constraints if c.parameters()
    )


def _has_curved_parameter(part: Any, may_be_quadratic: bool) -> bool:
    """Whether CVXPY would ask for a cone where only Parameters enter an atom like sqrt or exp."""
    # Exact types, because `isinstance` on CVXPY's abstract classes would add to every compilation.
    kind = type(part)
    if kind in _CONIC_ATOMS and not part.variables():
        return bool(part.parameters()) and not (may_be_quadratic and as_term(part))
    if kind is cp.Problem:  # inside partial_optimize
        return False
    may_be_quadratic = may_be_quadratic and AffAtom in kind.__mro__
    return any(_has_curved_parameter(arg, may_be_quadratic) for arg in part.args if arg.args)
