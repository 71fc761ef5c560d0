"""Bring a cold start near a minimum, so that the working set has few constraints left to change."""

from functools import cache

import numpy as np

from boxqp._qp import QP
from boxqp.front.selection import METHODS
from boxqp.linalg._deadline import OutOfTime
from boxqp.methods.monitor import Monitor
from boxqp.methods.protocol import COLD, Start
from boxqp.methods.splitting.approach import guess_active_set
from boxqp.methods.splitting.models import ConvexSolver
from boxqp.settings import Settings
from boxqp.verify.candidate import Candidate

LEAST_FOR_SPLITTING = 100  # with fewer variables, the working set finds its own way as fast
ROUGH = Settings(tol=1e-6, max_iter=80)  # for a convex model


def approach(qp: QP, start: Start, settings: Settings, monitor: Monitor) -> Start:
    """A start with a guessed active set, or the given one if that is as good."""
    if settings.method != "auto" or start.y is not None or qp.n < LEAST_FOR_SPLITTING:
        return start
    try:
        # Steps that diverge may overflow, and are then discarded.
        with np.errstate(all="ignore"):
            return (
                guess_active_set(qp, start.x, int(settings.seed), _convex_solver(monitor), monitor)
                or start
            )
    except OutOfTime:
        return start  # the method will report it


def _convex_solver(monitor: Monitor) -> ConvexSolver:
    """The interior method, whose iterations on a model are not the user's."""
    method = cache(lambda: METHODS["interior"](ROUGH))

    def solve(model: QP) -> Candidate:
        inner = Monitor(model, ROUGH)
        inner.deadline = monitor.deadline
        candidate = method().solve(model, COLD, inner)
        monitor.factorizations += inner.factorizations
        monitor.tally("convex_models")
        return candidate

    return solve
