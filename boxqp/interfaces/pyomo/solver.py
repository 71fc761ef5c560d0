"""The solver in `pyomo.contrib.solver`'s factory."""

import io
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from datetime import UTC, datetime
from time import perf_counter
from typing import Any

import numpy as np
from pyomo.common.config import Bool, ConfigValue
from pyomo.common.gc_manager import PauseGC
from pyomo.common.timing import HierarchicalTimer
from pyomo.contrib.solver.common.base import Availability, SolverBase
from pyomo.contrib.solver.common.config import BranchAndBoundConfig
from pyomo.contrib.solver.common.results import Results, SolutionStatus, TerminationCondition
from pyomo.contrib.solver.common.util import NoFeasibleSolutionError, NoOptimalSolutionError
from pyomo.core.staleflag import StaleFlagManager

import boxqp
from boxqp.interfaces.pyomo.answer import Answer, Loader
from boxqp.interfaces.pyomo.checking import checked_on_model
from boxqp.interfaces.pyomo.ipopt_options import read_options
from boxqp.interfaces.pyomo.nonlinear import NonlinearTranslation
from boxqp.interfaces.pyomo.session import Session
from boxqp.interfaces.pyomo.translation import Translation
from boxqp.linalg.types import Floats
from boxqp.result import Status
from boxqp.settings import make_settings

_TERMINATION = {
    Status.OPTIMAL: TerminationCondition.convergenceCriteriaSatisfied,
    Status.LOCALLY_OPTIMAL: TerminationCondition.convergenceCriteriaSatisfied,
    Status.STATIONARY: TerminationCondition.convergenceCriteriaSatisfied,
    Status.INFEASIBLE: TerminationCondition.provenInfeasible,
    Status.UNBOUNDED: TerminationCondition.unbounded,
    Status.ITERATION_LIMIT: TerminationCondition.iterationLimit,
    Status.TIME_LIMIT: TerminationCondition.maxTimeLimit,
    Status.STOPPED: TerminationCondition.interrupted,
    Status.NUMERICAL_ERROR: TerminationCondition.error,
}
_KEYWORDS = {"time_limit": "time_limit", "rel_gap": "gap", "abs_gap": "absolute_gap"}


class Boxqp(SolverBase):
    """Solves quadratic models, with integers or not, and smooth nonlinear ones.

    `solver_options` takes boxqp's settings, and Ipopt's.
    """

    CONFIG = BranchAndBoundConfig()
    CONFIG.declare(
        "warmstart",
        ConfigValue(
            default=True,
            domain=Bool,
            description="Start from the variables' values and the last solve's working set.",
        ),
    )

    def __init__(self, **kwds: Any) -> None:
        super().__init__(**kwds)
        self._session = Session()

    def available(self) -> Any:
        return Availability.FullLicense

    def version(self) -> tuple[int, ...]:
        return tuple(int(part) for part in boxqp.__version__.split(".") if part.isdigit())

    def solve(self, model: Any, **kwds: Any) -> Any:
        started, clock = datetime.now(UTC), perf_counter()
        config = self.config(value=kwds, preserve_implicit=True)
        timer = config.timer or HierarchicalTimer()
        answer = find_answer(model, config, self._session, timer)
        results = _describe(answer)
        if config.raise_exception_on_nonoptimal_result and not answer.result.success:
            raise NoOptimalSolutionError(
                f"{answer.message} Pass raise_exception_on_nonoptimal_result=False and"
                " load_solutions=False to get the results instead of this error."
            )
        if config.load_solutions:
            if not answer.feasible:
                raise NoFeasibleSolutionError(
                    f"{answer.message} There is no solution to load: pass load_solutions=False."
                )
            results.solution_loader.load_vars()
            results.solution_loader.load_import_suffixes()
            self._session.note_loaded()
        results.solver_name, results.solver_version = self.name, self.version()
        results.solver_config = config
        results.timing_info.start_timestamp = started
        results.timing_info.timer = timer
        results.timing_info.wall_time = perf_counter() - clock
        return results


class BoxqpNlp(Boxqp):
    """The same under another name: this factory calls a local optimum optimal in any case."""


def find_answer(
    model: Any, config: Any, session: Session, timer: Any, logfile: Any = None
) -> Answer:
    """Translate and solve, without loading anything into the model."""
    options = read_options(dict(config.solver_options.items()), session.warned)
    settings, logfile = options.settings, options.logfile if logfile is None else logfile
    for keyword, setting in _KEYWORDS.items():
        if config[keyword] is not None:
            settings[setting] = config[keyword]
    checked = make_settings(settings)
    started = perf_counter()
    # Reading makes many small objects, and each full collection would visit the whole model.
    with timed(timer, "translate"), PauseGC():
        qp = session.read(model, checked.method)
    if options.from_duals and isinstance(qp, NonlinearTranslation):
        qp = qp.with_exported_duals(model)
    streams = [] if options.silent else list(config.tee)
    if checked.verbose and sys.stdout not in streams:
        streams.append(sys.stdout)
    with timed(timer, "solve"), ExitStack() as stack:
        if logfile is not None:
            streams.append(stack.enter_context(open(logfile, "w")))
        if streams:
            settings["verbose"] = True
        log = _Log(streams)
        result = session.solve(qp, settings, config.warmstart, log)
    StaleFlagManager.mark_all_as_stale()
    margins = _margins(qp, result.x)
    if result.success and isinstance(qp, Translation):
        result = checked_on_model(qp, result, margins, perf_counter() - started)
    text = log.getvalue() if streams else f"{result}\n"
    return Answer(model, qp, result, checked, margins, text)


def _margins(qp: Translation | NonlinearTranslation, x: Floats) -> tuple[Floats, Floats]:
    with np.errstate(all="ignore"):  # x may be far off, or undefined
        if isinstance(qp, NonlinearTranslation):
            return qp.margins(x)
        body, m = qp.data["A"] @ qp.completed(x), len(qp.constraints)
        below, above = (qp.data["l"] - body)[:m], (qp.data["u"] - body)[:m]
        if qp.conic is not None:
            qp.conic.set_margins(qp.completed(x), below, above)
        return below, above


@contextmanager
def timed(timer: Any, name: str) -> Iterator[None]:
    timer.start(name)
    try:
        yield
    finally:
        timer.stop(name)


class _Log(io.StringIO):
    """Keeps what is written to it, and passes it on at once."""

    def __init__(self, streams: list[Any]) -> None:
        super().__init__()
        self._streams = streams

    def write(self, text: str) -> int:
        for stream in self._streams:
            stream.write(text)
            if text.endswith("\n"):
                stream.flush()
        return super().write(text)


def _describe(answer: Answer) -> Any:
    results = Results()
    results.solution_loader = Loader(answer)
    results.termination_condition = _TERMINATION[answer.result.status]
    unproved = answer.result.certificate is None and isinstance(answer.qp, NonlinearTranslation)
    if answer.result.status is Status.INFEASIBLE and unproved:
        results.termination_condition = TerminationCondition.locallyInfeasible
    results.solution_status = _solution_status(answer)
    results.incumbent_objective, results.objective_bound = answer.incumbent, answer.bound
    results.solver_log = answer.log
    results.extra_info.message = answer.message
    results.extra_info.mip_node_count = answer.nodes  # as HiGHS names it
    results.extra_info.result = answer.result
    results.extra_info.variables = tuple(answer.qp.variables)
    results.extra_info.constraints = tuple(answer.qp.constraints)
    return results


def _solution_status(answer: Answer) -> Any:
    if answer.result.status in (Status.OPTIMAL, Status.LOCALLY_OPTIMAL):
        return SolutionStatus.optimal
    if answer.feasible:
        return SolutionStatus.feasible
    return SolutionStatus.infeasible if answer.has_point else SolutionStatus.noSolution
