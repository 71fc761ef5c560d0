"""Solve a nonlinear program by the search that the settings call for, and make its result."""

from collections.abc import Callable

import numpy as np

from boxqp._qp import QP
from boxqp.api.driver import Driver
from boxqp.core.monitor import Monitor
from boxqp.core.nonlinear.matrices import zeros
from boxqp.core.nonlinear.program import Program
from boxqp.core.start import Start
from boxqp.engine.results import make_result
from boxqp.linalg.types import Floats
from boxqp.nonlinear.local import LocalSolve, Workspace
from boxqp.nonlinear.multistart import search
from boxqp.nonlinear.starts import Earlier, begin
from boxqp.result import MESSAGES, Result, Status
from boxqp.settings import Settings
from boxqp.verify.verdict import Judged

MOST_NAMED = 5
_MESSAGES = MESSAGES | {
    Status.LOCALLY_OPTIMAL: (
        "The first- and second-order necessary conditions of a local optimum hold; another start"
        " may give a better one."
    ),
    Status.STATIONARY: (
        "The first-order conditions of a local optimum hold; the second-order ones are not proved."
    ),
    Status.INFEASIBLE: (
        "The problem is locally infeasible: x is a point of least violation among those around"
        " it. If a feasible point exists, start closer to it."
    ),
    Status.UNBOUNDED: "The iterates diverge, so the problem seems unbounded; bound the variables.",
    Status.NUMERICAL_ERROR: (
        "No step makes progress, and the point could not be verified to the tolerance. Check that"
        " the functions are smooth and the derivatives given and right, or raise tol."
    ),
}


def solve_program(
    program: Program,
    x0: Floats,
    settings: Settings,
    name_row: Callable[[int], str],
    earlier: Earlier | None = None,
    workspace: Workspace | None = None,
) -> tuple[Result, Floats]:
    """Minimize from x0, and give the result with the gradient of f there.

    A re-solve may bring the `earlier` answer and the `workspace` of the solve before.
    """
    _check(settings)
    n, m = len(x0), len(program.l)
    limits = QP(zeros(n, n), np.zeros(n), zeros(m, n), program.l, program.u, program.lb, program.ub)
    if limits.crossed():
        return Driver(Settings()).solve(limits, Start(x0)), np.full(n, np.nan)
    monitor, workspace = Monitor(limits, settings), workspace or Workspace()
    monitor.announce("sqp")
    program, start = begin(program, x0, workspace.typical)
    workspace.typical = np.asarray(program.typical)
    solve = LocalSolve(program, start, workspace, settings, monitor)
    judged, point = solve.run(earlier), solve.point
    if settings.search == "multistart":
        judged, point = search(program, (judged, point), workspace, settings, monitor)
    result = make_result(limits, judged, monitor, _describe(judged, settings.tol, name_row))
    monitor.conclude(result)
    return result, np.where(point.steep, np.copysign(np.inf, point.g), point.g)


def _check(settings: Settings) -> None:
    if settings.method != "auto":
        raise ValueError(f"method={settings.method!r} is for QPs, but this problem is nonlinear")
    if settings.search == "global":
        raise ValueError(
            "search='global' is for QPs, but this problem is nonlinear: use search='multistart'"
        )


def _describe(judged: Judged, tol: float, name_row: Callable[[int], str]) -> str:
    (candidate, verdict), violation = judged, judged[1].figures.violation
    sentences = [_MESSAGES[verdict.status]]
    if (
        verdict.status in (Status.INFEASIBLE, Status.NUMERICAL_ERROR)
        and verdict.figures.primal > tol
    ):
        worst = np.argsort(-violation, kind="stable")[:MOST_NAMED]
        worst = worst[violation[worst] > tol * violation.max()]
        names = ", ".join(f"{name_row(i)} by {violation[i]:.3g}" for i in worst.tolist())
        sentences.append(f"Violated most: {names}.")
    return " ".join(filter(None, [*sentences, candidate.note]))
