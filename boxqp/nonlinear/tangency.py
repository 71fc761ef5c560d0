"""Pass a limit that a row only touches, as x^2 touches zero in `0 <= x^2 <= 1`.

Its linearization forbids going more than half way to x = 0. So the steps would converge there,
with a multiplier that grows without end, although the limit excludes nothing. They are Newton's
steps to a multiple root, and each leaves between 1/4 and 1/e of the gap, which gives them away.
"""

import numpy as np

from boxqp.core.nonlinear.program import Program, Trial
from boxqp.linalg.types import Flags, Floats

LEFT = 0.24, 0.37
LEAP = 4  # further steps; a double root is one away, and a fourfold one three


def touched_rows(program: Program, old: Trial, new: Trial, y: Floats) -> Flags:
    """The rows that held a step back and seem to approach a multiple root."""
    limit = np.where(y > 0, program.u, program.l)
    with np.errstate(all="ignore"):
        left = (new.c - limit) / (old.c - limit)
    return (y != 0) & (new.violation == 0) & (LEFT[0] < left) & (left < LEFT[1])


def leap(program: Program, old: Trial, new: Trial) -> Trial | None:
    """A point further along the step, if it is defined and within the bounds."""
    x = new.x + LEAP * (new.x - old.x)
    return program.evaluate(x) if ((program.lb <= x) & (x <= program.ub)).all() else None
