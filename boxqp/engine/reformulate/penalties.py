"""A QP with penalized slacks in its l1 form, which has none."""

import numpy as np

from boxqp._qp import QP
from boxqp.core.candidate import Candidate, Claim, Halt
from boxqp.core.start import Start
from boxqp.engine.reformulate.slacks import Penalties, find_slacks, possible_slacks

FEW_VARIABLES = 30
MANY_SLACKS = 300


class PenaltyForm:
    """A `Reformulation`.

    Upper bounds of slacks are ignored: where one matters, the verifier refuses the answer.
    Certificates are left to the next attempt too.
    """

    def __init__(self, qp: QP, penalties: Penalties) -> None:
        self._qp, self._penalties, self._slacks = qp, penalties, len(penalties.slacks)
        self.statistics = {"slacks_eliminated": self._slacks}

    def suits_interior(self) -> bool:
        """Whether the interior method is likely to be faster on this form than on the slacks."""
        return self._slacks >= max(MANY_SLACKS, self._qp.n / 10)

    def has_few_variables(self) -> bool:
        """Whether so few remain that few rows can be on their limits."""
        return self._qp.n - self._slacks <= min(FEW_VARIABLES, self._slacks / 4)

    def pose(self) -> QP:
        self._posed = self._penalties.pose(self._qp)
        return self._posed

    def reduce(self, start: Start) -> Start:
        return self._penalties.reduce(start, self._posed)

    def restore(self, candidate: Candidate) -> Candidate:
        x, y, z = self._penalties.restore(self._qp, candidate.x, candidate.y, candidate.z)
        usable = candidate.claim not in (Claim.INFEASIBLE, Claim.UNBOUNDED)
        claim = candidate.claim if usable else Halt.NUMERICAL_ERROR
        return candidate._replace(x=x, y=y, z=z, claim=claim, proof=None)


class PenaltyReader:
    """Finds the l1 form, and keeps what it found while the matrices and the slacks stay."""

    def __init__(self) -> None:
        self._read_from: QP | None = None
        self._pattern = b""
        self._penalties: Penalties | None = None

    def read(self, qp: QP) -> PenaltyForm | None:
        possible, last = possible_slacks(qp), self._read_from
        if qp.rho is not None or not possible.any():
            return None
        pattern = np.concatenate(
            [possible, np.isinf(np.concatenate([qp.lb, qp.l, qp.u]))]
        ).tobytes()
        if last is None or last.P is not qp.P or last.A is not qp.A or pattern != self._pattern:
            single, first, second = find_slacks(qp, possible)
            found = len(single.slack) + len(first.slack)
            self._penalties = Penalties(qp, single, first, second) if found else None
            self._read_from, self._pattern = qp, pattern
        return None if self._penalties is None else PenaltyForm(qp, self._penalties)
