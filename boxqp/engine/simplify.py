"""Replace a verified answer by a simpler one, as `vertex` asks: a vertex, a conflict or a ray.

The verifier judges each proposal anew. If it grants none, the first answer stands, with a note.
"""

from collections.abc import Callable, Iterator

import numpy as np

from boxqp._qp import QP
from boxqp.core.candidate import Candidate
from boxqp.core.monitor import Monitor
from boxqp.engine._budget import budget
from boxqp.engine.conflict.irreducible import conflicts
from boxqp.engine.conflict.naming import NOT_IRREDUCIBLE, NOT_SPARSE
from boxqp.engine.conflict.sparse_ray import rays
from boxqp.engine.vertex import vertices
from boxqp.linalg._deadline import OutOfTime
from boxqp.result import Status
from boxqp.settings import Settings
from boxqp.verify.verifier import Judged, Verifier

SHARE = 3  # times the solve: what `vertex="auto"` may spend
LEAST_SECONDS = 0.5  # so that the answer to a small problem does not depend on the clock
NOT_A_VERTEX = "It may not be a vertex"
TOO_SLOW = "; vertex=True takes the time that this needs."
NO_TIME = ", since the time ran out."
REFUSED = ", since rounding defeated the search."

Proposals = Callable[[QP, Judged, Settings, Monitor], Iterator[Candidate]]
TASKS: dict[Status, tuple[Proposals, str]] = {
    Status.OPTIMAL: (vertices, NOT_A_VERTEX),
    Status.INFEASIBLE: (conflicts, NOT_IRREDUCIBLE),
    Status.UNBOUNDED: (rays, NOT_SPARSE),
}


def simplify(
    qp: QP, judged: Judged, settings: Settings, verifier: Verifier, monitor: Monitor, seconds: float
) -> Judged:
    """`seconds` is what the solve took."""
    candidate, verdict = judged
    propose, shortfall = TASKS[verdict.status]
    aside = monitor.aside()
    if settings.vertex == "auto":
        aside.deadline = budget(max(SHARE * seconds, LEAST_SECONDS), monitor.deadline)
    try:
        with np.errstate(all="ignore"):  # what overflows is refused
            for proposal in propose(qp, judged, settings, aside):
                ruling = verifier.judge(qp, proposal, aside.deadline)
                if ruling.status is verdict.status:
                    return proposal, ruling
        aside.deadline.check()
        reason = REFUSED
    except OutOfTime:
        reason = TOO_SLOW if monitor.deadline.remaining() > 0 else NO_TIME
    except MemoryError:
        reason = ", for lack of memory."
    finally:
        if pushes := aside.statistics.get("pushes"):
            monitor.tally("pushes", pushes)
    return candidate.noting(shortfall + reason), verdict
