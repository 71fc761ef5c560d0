"""Bring a cold start near a minimum, so that the working set has few constraints left to change."""

from functools import cache

import numpy as np

from boxqp._qp import QP
from boxqp.core.candidate import Candidate, Claim
from boxqp.core.monitor import Monitor
from boxqp.core.start import COLD, Start
from boxqp.engine.selection import METHODS
from boxqp.linalg._deadline import OutOfTime
from boxqp.methods.splitting.guess import guess_active_set
from boxqp.methods.splitting.models import ConvexSolver
from boxqp.methods.working_set.method import violation_problem
from boxqp.settings import Settings

LEAST_FOR_SPLITTING = 100  # with fewer variables, the working set finds its own way as fast
ROUGH, MODEL_ITERATIONS = Settings(tol=1e-6), 80  # for a convex model


class Contradiction(Exception):
    """Carries a convex model's proof that the constraints, which it shares, cannot be met."""


def crash_start(qp: QP, start: Start, settings: Settings, monitor: Monitor) -> Start | Candidate:
    """A start with a guessed active set, the given one if that is as good, or a claim that the
    problem is infeasible."""
    if settings.method != "auto" or start.y is not None or start.near or qp.n < LEAST_FOR_SPLITTING:
        return start
    solve = _convex_solver(monitor)
    try:
        # Steps that diverge may overflow, and are then discarded.
        with np.errstate(all="ignore"):
            return guess_active_set(qp, start.x, int(settings.seed), solve, monitor) or start
    except Contradiction as contradiction:
        # The working set ends at a point of least violation, and has little to do from this one.
        nearest = solve(violation_problem(qp)).x
        claim = Candidate.bare(qp, nearest, Claim.INFEASIBLE, contradiction.args[0])
        return claim._replace(method="working_set")
    except (OutOfTime, MemoryError):
        return start  # the method will report it


def _convex_solver(monitor: Monitor) -> ConvexSolver:
    """The interior method, whose iterations on a model are not the user's."""
    method = cache(lambda: METHODS["interior"](ROUGH))

    def solve(model: QP) -> Candidate:
        candidate = method().solve(model, COLD, monitor.aside(MODEL_ITERATIONS))
        monitor.tally("convex_models")
        if candidate.claim is Claim.INFEASIBLE:
            raise Contradiction(candidate.proof)
        return candidate

    return solve
