"""Bring a cold start near a minimum, so that the working set has few constraints left to change."""

from collections.abc import Callable

import numpy as np

from boxqp._qp import QP
from boxqp.linalg._deadline import OutOfTime
from boxqp.methods.elastic.approach import approach_by_barrier
from boxqp.methods.monitor import Monitor
from boxqp.methods.protocol import Start
from boxqp.methods.splitting.approach import approach_by_splitting
from boxqp.settings import Settings

# With fewer variables than these, the working set finds its own way as fast.
LEAST_FOR_BARRIER, LEAST_FOR_SPLITTING = 20, 100


def approach(
    qp: QP, start: Start, is_convex: Callable[[], bool], settings: Settings, monitor: Monitor
) -> Start:
    """A start with a guessed active set, or the given one if that is as good."""
    if settings.method != "auto" or start.y is not None:
        return start
    nearer = None
    try:
        # Steps that diverge may overflow, and are then discarded.
        with np.errstate(all="ignore"):
            if qp.rho is not None and qp.n >= LEAST_FOR_BARRIER and is_convex():
                nearer = approach_by_barrier(qp, monitor)
            if nearer is None and qp.n >= LEAST_FOR_SPLITTING:
                nearer = approach_by_splitting(qp, start.x, int(settings.seed), monitor)
    except OutOfTime:
        return start  # the method will report it
    return nearer or start
