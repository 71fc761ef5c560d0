"""Look for a lower minimum than the first, by local solves from random points.

Every other start is drawn from the whole box, and the rest redraw some variables of the best point.
A variable without a bound ranges over a few units around that point.
"""

import numpy as np

from boxqp.core.monitor import Monitor
from boxqp.core.nonlinear.program import Point, Program
from boxqp.linalg.types import Floats
from boxqp.nonlinear.local import LocalSolve, Workspace
from boxqp.result import SUCCESSES, Status
from boxqp.settings import Settings
from boxqp.verify.verdict import Judged

STARTS = 20
STEPS = 300  # for one start; a solve that needs more has probably lost its way
RANGE = 2  # in units, on a side without a bound
REMOTE = 1e3  # in units: a bound so far away only stands in for none
REDRAWN = 0.3  # the share of the variables
_FINAL = frozenset({Status.UNBOUNDED, Status.TIME_LIMIT, Status.STOPPED})

Answer = tuple[Judged, Point]


def search(
    program: Program, first: Answer, workspace: Workspace, settings: Settings, monitor: Monitor
) -> Answer:
    """The lowest verified answer, or the first if there is none."""
    if first[0][1].status in _FINAL:
        return first
    best, random = first, np.random.default_rng(settings.seed)
    for number in range(STARTS if settings.starts is None else int(settings.starts)):
        x = _draw(program, best[1], 1.0 if number % 2 == 0 else REDRAWN, random)
        if (start := program.differentiate(program.evaluate(x), False)) is None:
            continue
        solve = LocalSolve(program, start, workspace, settings, monitor.child(STEPS))
        judged = solve.run(persistent=False)
        monitor.tally("starts")
        status = judged[1].status
        if status is Status.UNBOUNDED:
            return judged, solve.point
        if status in _FINAL or monitor.is_spent():
            (candidate, verdict), point = best
            return (candidate.noting("The search for lower minima was cut short."), verdict), point
        if status in SUCCESSES and _is_gain(solve.point, best, settings.tol):
            best = judged, solve.point
            monitor.tally("improvements")
    return best


def _is_gain(point: Point, best: Answer, tol: float) -> bool:
    (_, verdict), lowest = best
    return verdict.status not in SUCCESSES or point.f < lowest.f - tol * abs(lowest.f)


def _draw(program: Program, around: Point, share: float, random: np.random.Generator) -> Floats:
    x, units = around.x, around.units
    low = np.where(x - program.lb <= REMOTE * units, program.lb, x - RANGE * units)
    high = np.where(program.ub - x <= REMOTE * units, program.ub, x + RANGE * units)
    chosen = random.permutation(len(x)) < share * len(x)
    return np.where(chosen, np.clip(random.uniform(low, high), low, high), x)
