"""Solve a QP with penalized slacks on its l1 form, which has none."""

from functools import partial

import numpy as np

from boxqp._qp import QP
from boxqp.core.candidate import Candidate, Claim
from boxqp.core.monitor import NO_ITERATION_LIMIT, Monitor
from boxqp.core.start import Start
from boxqp.engine.reformulate.slacks import Penalties, find_slacks, possible_slacks
from boxqp.engine.selection import METHODS
from boxqp.linalg.types import Floats
from boxqp.methods.protocol import Method
from boxqp.result import Status
from boxqp.settings import Settings

BUDGET = 250  # iterations, which cost about as much as one solve by the interior method
FEW_VARIABLES = 30
MANY_SLACKS = 300
MOST_FAILURES = 2  # in a row, after which a sequence of problems stays with the interior method


class PenaltyRoute:
    """A `Method` for the problems that it `accepts`.

    Upper bounds of slacks are ignored: where one matters, the verifier refuses the answer.
    Certificates are left to the next method too.

    Attributes:
        inner: The name of the method that solves the l1 form.
        on_trial: Whether to give up after `BUDGET` iterations, as another method stands ready.
    """

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._methods: dict[str, Method] = {}
        self.inner, self.on_trial, self._failures = "working_set", False, 0
        self._read_from: QP | None = None
        self._pattern = b""
        self._penalties: Penalties | None = None

    def accepts(self, qp: QP) -> bool:
        return self._read(qp) is not None

    def repays_reading(self, qp: QP) -> bool:
        """Whether the interior method is likely to be faster on the l1 form."""
        penalties = self._read(qp) if qp.n >= MANY_SLACKS else None
        return penalties is not None and len(penalties.slacks) >= max(MANY_SLACKS, qp.n / 10)

    def suits_working_set(self, qp: QP, warm: bool) -> bool:
        """Whether the working-set method is likely to beat the interior one.

        Its iterations are cheap but change one row each. So it wins from a nearby answer, or
        where so few variables remain that few rows can be on their limits.
        """
        if self._failures >= MOST_FAILURES or (penalties := self._read(qp)) is None:
            return False
        remaining = qp.n - len(penalties.slacks)
        return warm or remaining <= min(FEW_VARIABLES, len(penalties.slacks) / 4)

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
        if self.inner not in self._methods:
            self._methods[self.inner] = METHODS[self.inner](self._settings)
        method, monitor.method = self._methods[self.inner], self.inner
        monitor.statistics["slacks_eliminated"] = len(penalties.slacks)
        restore, outer = partial(penalties.restore, qp), monitor.restore

        def restore_fully(*point: Floats) -> tuple[Floats, Floats, Floats]:
            return restore(*point) if outer is None else outer(*restore(*point))

        posed = penalties.pose(qp)
        ceiling = monitor.iterations + BUDGET if self.on_trial else NO_ITERATION_LIMIT
        monitor.restore, monitor.ceiling = restore_fully, ceiling
        try:
            found = method.solve(posed, penalties.reduce(start, posed), monitor)
        finally:
            monitor.restore, monitor.ceiling = outer, NO_ITERATION_LIMIT
        usable = found.claim is Claim.SOLVED or isinstance(found.claim, Status)
        claim = found.claim if usable and monitor.iterations < ceiling else Status.NUMERICAL_ERROR
        if self.inner == "working_set":
            self._failures = self._failures + 1 if claim is Status.NUMERICAL_ERROR else 0
        return Candidate(*restore(found.x, found.y, found.z), claim, note=found.note)
