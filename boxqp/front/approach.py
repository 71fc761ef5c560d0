"""Bring a cold start near a minimum, so that the working set has few constraints left to change."""

import numpy as np

from boxqp._qp import QP
from boxqp.linalg._deadline import OutOfTime
from boxqp.methods.monitor import Monitor
from boxqp.methods.protocol import Start
from boxqp.methods.splitting.approach import approach_by_splitting
from boxqp.settings import Settings

LEAST_FOR_SPLITTING = 100  # with fewer variables, the working set finds its own way as fast


def approach(qp: QP, start: Start, settings: Settings, monitor: Monitor) -> Start:
    """A start with a guessed active set, or the given one if that is as good."""
    if settings.method != "auto" or start.y is not None or qp.n < LEAST_FOR_SPLITTING:
        return start
    try:
        # Steps that diverge may overflow, and are then discarded.
        with np.errstate(all="ignore"):
            return approach_by_splitting(qp, start.x, int(settings.seed), monitor) or start
    except OutOfTime:
        return start  # the method will report it
