"""Make a feasible point out of a relaxation's, or a better one out of an incumbent."""

import numpy as np

from boxqp._qp import QP
from boxqp.linalg._deadline import Deadline
from boxqp.linalg.types import Floats
from boxqp.search.tree.integer._local_search import LocalSearch
from boxqp.search.tree.integer.fixed import FixedIntegers

STEPS_PER_VARIABLE = 10
MOST_ENTRIES = 10**6  # that one walk may read, which takes a few milliseconds


class Completion:
    """Rounds, walks over the integers, and solves for the rest. `tight` is `tightened`."""

    def __init__(self, tight: QP, fixed: FixedIntegers, seed: int) -> None:
        self._tight, self._fixed, self._seed = tight, fixed, seed % 2**32
        entries = 2 * tight.n + tight.m + tight.A.stored
        self._steps = max(2, min(STEPS_PER_VARIABLE * tight.n, MOST_ENTRIES // entries))

    def __call__(self, x: Floats, deadline: Deadline) -> Floats | None:
        qp = self._tight
        assert qp.integer is not None
        self._seed += 1
        x = np.clip(self._fixed.rounded(x), qp.lb, qp.ub)
        walked = LocalSearch(qp, self._seed).improve(x, self._steps, deadline)
        if qp.integer.all():
            return None if walked is None else self._fixed(walked, deadline)
        return self._fixed(x if walked is None else walked, deadline)
