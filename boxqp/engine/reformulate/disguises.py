"""Undo the cones that only state squares, also where a row stands between a cone and its cost."""

from boxqp._qp import QP
from boxqp.core.candidate import Candidate
from boxqp.core.cones.factors import Factors
from boxqp.core.start import Start
from boxqp.engine.reformulate.caps import CapForm, CapReader
from boxqp.engine.reformulate.norms import NormForm, NormReader


class _Both:
    """One form after the other."""

    def __init__(self, caps: CapForm, norms: NormForm) -> None:
        self._caps, self._norms = caps, norms
        self.pose, self.statistics = norms.pose, norms.statistics
        self.leaves_cones = norms.leaves_cones

    def reduce(self, start: Start) -> Start:
        return self._norms.reduce(self._caps.reduce(start))

    def restore(self, candidate: Candidate) -> Candidate:
        return self._caps.restore(self._norms.restore(candidate))


class DisguiseReader:
    def __init__(self) -> None:
        self._caps, self._capped, self._norms = CapReader(), NormReader(), NormReader()

    def read(self, qp: QP, factors: Factors) -> NormForm | _Both | None:
        caps = self._caps.read(qp, factors)
        if caps is not None and (norms := self._capped.read(caps.pose())) is not None:
            return _Both(caps, norms)
        return self._norms.read(qp, factors)
