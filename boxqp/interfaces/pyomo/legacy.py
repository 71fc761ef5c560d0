"""The solver in `pyomo.environ.SolverFactory`, which is also the one that `pyomo solve` uses."""

import logging
import re
from collections.abc import Collection, Iterable
from math import inf
from typing import Any

from pyomo.common.gc_manager import PauseGC
from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.solver.common.util import NoOptimalSolutionError
from pyomo.core.base import SymbolMap
from pyomo.core.base.PyomoModel import ModelSolutions
from pyomo.core.kernel.block import IBlock
from pyomo.opt import (
    OptSolver,
    Solution,
    SolutionStatus,
    SolverResults,
    SolverStatus,
    TerminationCondition,
)

from boxqp.interfaces.pyomo.answer import SUFFIXES, Answer, import_suffixes
from boxqp.interfaces.pyomo.session import Session
from boxqp.interfaces.pyomo.solver import Boxqp, find_answer, timed
from boxqp.result import SUCCESSES, Status

logger = logging.getLogger("pyomo.solvers")

_OUTCOMES = {  # names in SolverStatus, TerminationCondition and SolutionStatus
    Status.OPTIMAL: ("ok", "optimal", "optimal"),
    Status.LOCALLY_OPTIMAL: ("ok", "locallyOptimal", "locallyOptimal"),
    Status.STATIONARY: ("ok", "feasible", "feasible"),
    Status.INFEASIBLE: ("warning", "infeasible", "infeasible"),
    Status.UNBOUNDED: ("warning", "unbounded", "unbounded"),
    Status.ITERATION_LIMIT: ("warning", "maxIterations", "stoppedByLimit"),
    Status.TIME_LIMIT: ("warning", "maxTimeLimit", "stoppedByLimit"),
    Status.STOPPED: ("warning", "userInterrupt", "bestSoFar"),
    Status.NUMERICAL_ERROR: ("warning", "solverFailure", "unsure"),
}
# Pyomo's tools were written for Ipopt, whose `optimal` is a first-order point, and test for that.
_IPOPT_OUTCOMES = _OUTCOMES | dict.fromkeys(SUCCESSES, _OUTCOMES[Status.OPTIMAL])
# Models written for other solvers pass these, which concern files that boxqp does not use.
_FILE_KEYWORDS = (
    "executable",
    "file_determinism",
    "io_options",
    "keepfiles",
    "save_results",
    "skip_trivial_constraints",
    "solnfile",
    "solver_io",
    "validate",
)


class LegacyBoxqp(OptSolver):
    """Solves quadratic models, with integers or not, and smooth nonlinear ones.

    `options` takes boxqp's settings, and Ipopt's.
    """

    _NAME, _OUTCOMES = "boxqp", _OUTCOMES

    def __init__(self, **kwds: Any) -> None:
        super().__init__(type=self._NAME, name=kwds.pop("name", self._NAME))
        self.set_options(kwds.pop("options", None) or {})
        self.config = Boxqp.CONFIG(value={"raise_exception_on_nonoptimal_result": False})
        self.config.set_value(self.config.value() | _meaningful(kwds))
        self._capabilities.linear = self._capabilities.quadratic_objective = True
        self._capabilities.quadratic_constraint = self._capabilities.integer = True
        self._session = Session()

    def available(self, exception_flag: bool = True) -> bool:
        return True

    def version(self) -> tuple[int, ...]:
        return Boxqp().version()

    def warm_start_capable(self) -> bool:
        return True

    def solve(
        self,
        model: Any,
        *,
        options: Any = None,
        options_string: str = "",
        timelimit: float | None = None,
        logfile: Any = None,
        suffixes: Iterable[str] | None = None,
        report_timing: bool = False,
        **kwds: Any,
    ) -> Any:
        """Solve `model`. Other keywords are those of `Boxqp.solve`. They last for this call."""
        config = self.config(value=_meaningful(kwds), preserve_implicit=True)
        for source in (self.options, options or {}, options_string):
            for name, value in self._read_options(source).items():
                config.solver_options[name] = value
        if timelimit:  # to Pyomo's older solvers, zero means no limit
            config.time_limit = timelimit
        wanted = _match_suffixes(suffixes or ())
        timer = config.timer or HierarchicalTimer()
        answer = find_answer(model, config, self._session, timer, logfile)
        if config.raise_exception_on_nonoptimal_result and not answer.result.success:
            raise NoOptimalSolutionError(answer.message)
        with timed(timer, "load"), PauseGC():
            wanted |= {suffix.local_name for suffix in import_suffixes(model)}
            results = _describe(answer, wanted, self._OUTCOMES[answer.result.status])
            if config.load_solutions:
                _load(results, model)
                self._session.note_loaded()
        if report_timing:
            print(timer)
        return results

    def _read_options(self, source: Any) -> dict[str, Any]:
        if isinstance(source, str):
            return self._options_string_to_dict(source)
        options = {}
        for name, value in source.items():
            # `pyomo solve` hands over every value as text, and adds a timelimit of its own.
            if isinstance(value, str) and re.fullmatch(r"\S+", value):
                value = self._options_string_to_dict(f"value={value}")["value"]
            if name != "timelimit":
                options[name] = value
            elif value:
                options["time_limit"] = value
        return options


class LegacyBoxqpNlp(LegacyBoxqp):
    """Says `optimal` for a verified local optimum, as Ipopt does."""

    _NAME, _OUTCOMES = "boxqp_nlp", _IPOPT_OUTCOMES


def _meaningful(kwds: dict[str, Any]) -> dict[str, Any]:
    return {k: v for k, v in kwds.items() if k not in _FILE_KEYWORDS and v is not None}


def _match_suffixes(patterns: Iterable[str]) -> set[str]:
    wanted = set()
    for pattern in patterns:
        matches = {name for name in SUFFIXES if re.match(pattern, name)}
        if not matches:
            raise ValueError(f"boxqp gives the suffixes {', '.join(SUFFIXES)}, not {pattern!r}")
        wanted |= matches
    return wanted


def _describe(answer: Answer, suffixes: Collection[str], outcome: tuple[str, str, str]) -> Any:
    result, qp, results = answer.result, answer.qp, SolverResults()
    status, termination, solution_status = outcome
    solver, problem = results.solver, results.problem
    solver.name = "boxqp"
    solver.status = SolverStatus[status]
    solver.termination_condition = TerminationCondition[termination]
    solver.message = solver.termination_message = answer.message
    solver.method, solver.iterations = result.method, result.iterations
    solver.time = solver.wallclock_time = result.solve_time
    problem.name = answer.model.name
    problem.number_of_variables = len(qp.variables)
    problem.number_of_continuous_variables = len(qp.variables) - answer.integer
    if answer.integer:
        problem.number_of_integer_variables = answer.integer
        problem.number_of_binary_variables = sum(column.is_binary() for column in qp.variables)
    if answer.nodes is not None:
        tree = solver.statistics.branch_and_bound
        tree.number_of_created_subproblems = tree.number_of_bounded_subproblems = answer.nodes
    problem.number_of_constraints = len(qp.constraints)
    problem.number_of_nonzeros = qp.nonzeros
    problem.number_of_objectives = int(qp.objective is not None)
    if qp.objective is not None:
        problem.sense = qp.objective.sense
        reached = qp.sense * inf if answer.incumbent is None else answer.incumbent
        problem.lower_bound, problem.upper_bound = (answer.bound, reached)[:: qp.sense]
    results._smap = results._smap_id = None
    if answer.has_point:
        solution = _solution(answer, suffixes)
        solution.status = SolutionStatus[solution_status]
        results.solution.insert(solution)
        results._smap = solution.symbol_map
    return results


def _solution(answer: Answer, suffixes: Collection[str]) -> Any:
    solution, symbols = Solution(), SymbolMap()

    def enter(section: Any, prefix: str, key: str, pairs: Iterable[tuple[Any, float]]) -> None:
        named = []
        for i, (component, value) in enumerate(pairs):
            symbol = f"{prefix}{i}"
            section.setdefault(symbol, {})[key] = value
            named.append((component, symbol))
        symbols.byObject.update((id(component), symbol) for component, symbol in named)
        symbols.bySymbol.update((symbol, component) for component, symbol in named)

    enter(solution.variable, "x", "Value", answer.values())
    for name in answer.suffixes:
        if name in suffixes:
            by_row = name in ("dual", "slack")
            section = (solution.constraint, "c") if by_row else (solution.variable, "x")
            enter(*section, name.capitalize() if name.islower() else name, answer.suffix(name))
    if answer.qp.objective is not None:
        enter(solution.objective, "o", "Value", [(answer.qp.objective, answer.result.objective)])
    gap = inf if answer.bound is None else abs(answer.result.objective - answer.bound)
    solution.gap = gap if gap < inf else 0.0 if answer.result.status is Status.OPTIMAL else None
    solution.symbol_map = symbols
    return solution


def _load(results: Any, model: Any) -> None:
    """Load as Pyomo's own solvers do, which leaves the solution in `model.solutions`."""
    if isinstance(model, IBlock):
        if results.solver.status != SolverStatus.ok:
            logger.warning("boxqp: %s", results.solver.message)
        if len(results.solution):
            model.load_solution(results.solution(0))
    else:
        if not hasattr(model, "solutions"):
            model.solutions = ModelSolutions(model)
        model.solutions.load_from(results)
    results._smap = None
    results.solution.clear()
