"""Carry a start to the presolved problem, and a candidate back from it."""

from boxqp._qp import QP
from boxqp.core.candidate import Candidate, Claim, Core
from boxqp.core.start import Start
from boxqp.engine.presolve._reduction import Reduction
from boxqp.linalg.types import Floats


class Presolved:
    """The `whole` problem, and the `core` that methods get: the same if presolve took nothing."""

    __slots__ = ("_reduction", "core", "whole")

    def __init__(self, whole: QP, reduction: Reduction | None = None) -> None:
        self.whole, self._reduction = whole, reduction
        self.core = whole if reduction is None else reduction.qp

    def reduce_point(self, x: Floats) -> Floats:
        return x if self._reduction is None else self._reduction.reduce_point(x)

    def reduce_start(self, start: Start) -> Start:
        reduction = self._reduction
        if reduction is None or start.x is None:
            return start
        x = reduction.reduce_point(start.x)
        if start.y is None:
            return Start(x)
        return Start(
            x, *reduction.reduce_duals(start.y, start.z, start.active_rows, start.active_bounds)
        )

    def restore(self, candidate: Candidate) -> tuple[Candidate, Core | None]:
        """The core's candidate as one of the whole problem, and what the verifier may use of it."""
        reduction, proof = self._reduction, candidate.proof
        if reduction is None:
            return candidate, None
        if proof is not None and candidate.claim is Claim.INFEASIBLE:
            proof = reduction.restore_contradiction(proof)
        elif proof is not None:
            proof = reduction.restore_ray(proof)
        x, y, z = reduction.restore(candidate.x, candidate.y, candidate.z)
        restored = Candidate(x, y, z, candidate.claim, proof, candidate.note)
        return restored, Core(self.core, candidate, reduction.restore_ray)
