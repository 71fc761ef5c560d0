"""Where boxqp enters CVXPY. Each hook passes a call on untouched unless it names BOXQP."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial, wraps
from inspect import signature
from time import perf_counter
from typing import Any

import cvxpy as cp
from cvxpy.atoms.quad_form import QuadForm
from cvxpy.reductions.solvers import defines

from boxqp.interfaces.cvxpy._frameless import frameless
from boxqp.interfaces.cvxpy.chain import ModelChain, build_chain
from boxqp.interfaces.cvxpy.refusals import subexpressions
from boxqp.interfaces.cvxpy.solver import NAME

LARGE_FORM = 500  # from this order, CVXPY's eigenvalue test is slow and may not converge

Call = Iterator[Callable[[], Any]]


def install_hooks() -> None:
    host_solve, host_chain = cp.Problem._solve, cp.Problem._construct_chain
    chain_signature = signature(host_chain)

    @wraps(host_solve)
    @frameless
    @contextmanager
    def solve(self: Any, *args: Any, **kwargs: Any) -> Call:
        if not _names_us(args, kwargs):
            yield partial(host_solve, self, *args, **kwargs)
        elif kwargs.get("nlp") and isinstance(self.objective, cp.Maximize):
            from boxqp.interfaces.cvxpy.nonlinear import maximize  # needs CVXPY 1.9

            yield partial(maximize, self, *args, **kwargs)
        elif kwargs.get("nlp") or (kwargs.get("qcp") and not self.is_dcp()):
            yield partial(host_solve, self, *args, **kwargs)
        else:
            # CVXPY's verbose preamble tests the curvature of the problem as it was written.
            if kwargs.get("verbose") and _has_large_form(self.objective):
                kwargs = {"solver_verbose": True, **kwargs, "verbose": False}
            if not isinstance(self._cache.solving_chain, ModelChain):
                self._cache.invalidate()  # it may come from the pickle of an earlier release
            started = perf_counter()
            call: Any = partial(host_solve, self, *args, **kwargs)
            yield call
            if isinstance(chain := self._cache.solving_chain, ModelChain):
                chain.conclude(self, perf_counter() - started)
                call.amended = self.value

    @wraps(host_chain)
    @frameless
    @contextmanager
    def construct_chain(self: Any, *args: Any, **kwargs: Any) -> Call:
        if not _names_us(args, kwargs):
            yield partial(host_chain, self, *args, **kwargs)
        else:
            options = chain_signature.bind(self, *args, **kwargs).arguments
            yield partial(build_chain, self, host_chain, options)

    cp.Problem._solve, cp.Problem._construct_chain = solve, construct_chain
    cp.Problem.REGISTERED_SOLVE_METHODS = _SolveMethods(cp.Problem.REGISTERED_SOLVE_METHODS)
    if hasattr(defines, "SOLVER_MAP_NLP"):
        from cvxpy.reductions.solvers import nlp_solving_chain

        nlp_solving_chain.SOLVER_MAP_NLP = _NonlinearSolvers(defines.SOLVER_MAP_NLP)


class _SolveMethods(dict[str, Any]):
    """CVXPY takes `method` for one of its registered ways to solve. Any other is our setting."""

    def __missing__(self, method: str) -> Callable[..., Any]:
        @frameless
        @contextmanager
        def solve(problem: Any, *args: Any, **kwargs: Any) -> Call:
            if not _names_us(args, kwargs):
                raise KeyError(method)
            yield partial(problem._solve, *args, method=method, **kwargs)

        return solve


class _NonlinearSolvers(Mapping[str, Any]):
    """CVXPY's table of NLP solvers, where BOXQP is found by name but not in a search."""

    def __init__(self, listed: Mapping[str, Any]) -> None:
        self._listed = listed

    def __getitem__(self, name: str) -> Any:
        if not _is_our_name(name):
            return self._listed[name]
        from boxqp.interfaces.cvxpy.nonlinear import NonlinearBOXQP

        return NonlinearBOXQP()

    def __iter__(self) -> Iterator[str]:
        return iter(self._listed)

    def __len__(self) -> int:
        return len(self._listed)


def _names_us(args: tuple[Any, ...], kwargs: dict[str, Any]) -> bool:
    return _is_our_name(args[0] if args else kwargs.get("solver"))


def _is_our_name(solver: Any) -> bool:
    return isinstance(solver, str) and solver.upper() == NAME


def _has_large_form(objective: Any) -> bool:
    return any(
        isinstance(part, QuadForm) and part.args[0].size >= LARGE_FORM
        for part in subexpressions(objective)
    )
