"""Solve a QP with penalized slacks by the working-set method on its l1 form."""

from functools import partial

import numpy as np

from boxqp._qp import QP
from boxqp.front.routing.slacks import Penalties, find_slacks, possible_slacks
from boxqp.linalg.types import Floats
from boxqp.methods.monitor import Monitor
from boxqp.methods.protocol import Start
from boxqp.methods.working_set.method import WorkingSet
from boxqp.result import Status
from boxqp.settings import Settings
from boxqp.verify.candidate import Candidate, Claim


class PenaltyRoute:
    """A `Method` for the problems that it `accepts`.

    Upper bounds of slacks are ignored: where one matters, the verifier refuses the answer.
    Certificates are left to the next method too.
    """

    def __init__(self, settings: Settings) -> None:
        self._method = WorkingSet(settings)
        self._read_from: QP | None = None
        self._pattern = b""
        self._penalties: Penalties | None = None

    def accepts(self, qp: QP) -> bool:
        return self._read(qp) is not None

    def _read(self, qp: QP) -> Penalties | None:
        possible, last = possible_slacks(qp), self._read_from
        if not possible.any():
            return None
        pattern = np.concatenate(
            [possible, np.isinf(np.concatenate([qp.lb, qp.l, qp.u]))]
        ).tobytes()
        if last is None or last.P is not qp.P or last.A is not qp.A or pattern != self._pattern:
            single, first, second = find_slacks(qp, possible)
            found = len(single.slack) + len(first.slack)
            self._penalties = Penalties(qp, single, first, second) if found else None
            self._read_from, self._pattern = qp, pattern
        return self._penalties

    def solve(self, qp: QP, start: Start, monitor: Monitor) -> Candidate:
        penalties = self._read(qp)
        assert penalties is not None
        monitor.method = "working_set"
        monitor.statistics["slacks_eliminated"] = len(penalties.slacks)
        restore, outer = partial(penalties.restore, qp), monitor.restore

        def restore_fully(*point: Floats) -> tuple[Floats, Floats, Floats]:
            return restore(*point) if outer is None else outer(*restore(*point))

        monitor.restore = restore_fully
        try:
            found = self._method.solve(penalties.pose(qp), penalties.reduce(start), monitor)
        finally:
            monitor.restore = outer
        usable = found.claim is Claim.SOLVED or isinstance(found.claim, Status)
        claim = found.claim if usable else Status.NUMERICAL_ERROR
        return Candidate(*restore(found.x, found.y, found.z), claim, note=found.note)
