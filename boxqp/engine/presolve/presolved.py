"""Carry a start to the presolved problem, and a candidate back from it."""

from boxqp._qp import QP
from boxqp.core.candidate import Candidate, Claim
from boxqp.core.start import Start
from boxqp.engine.presolve._reduction import Reduction
from boxqp.linalg.types import Floats
from boxqp.verify.verifier import Core


class Presolved:
    """A `Reformulation` of the `whole` problem as its core: the same if presolve took nothing."""

    __slots__ = ("_reduction", "whole")

    def __init__(self, whole: QP, reduction: Reduction | None = None) -> None:
        self.whole, self._reduction = whole, reduction

    def refutation(self, x: Floats | None) -> Candidate | None:
        """The claim, at x, for limits that contradict each other on sight."""
        proof = None if self._reduction is None else self._reduction.contradiction
        if proof is None and not self.whole.crossed():
            return None
        return Candidate.bare(self.whole, x, Claim.INFEASIBLE, proof)

    def slight_refutation(self, x: Floats) -> Candidate | None:
        """The same for a contradiction so slight that presolve let a limit give way."""
        proof = None if self._reduction is None else self._reduction.slight_contradiction
        return None if proof is None else Candidate.bare(self.whole, x, Claim.INFEASIBLE, proof)

    def pose(self) -> QP:
        return self.whole if self._reduction is None else self._reduction.qp

    def reduce_point(self, x: Floats) -> Floats:
        return x if self._reduction is None else self._reduction.reduce_point(x)

    def reduce(self, start: Start) -> Start:
        reduction = self._reduction
        if reduction is None or start.x is None:
            return start
        x = reduction.reduce_point(start.x)
        if start.y is None:
            return Start(x, near=start.near)
        return Start(
            x, *reduction.reduce_duals(start.y, start.z, start.active_rows, start.active_bounds)
        )

    def restore(self, candidate: Candidate) -> Candidate:
        reduction, proof = self._reduction, candidate.proof
        if reduction is None:
            return candidate
        if proof is not None and candidate.claim is Claim.INFEASIBLE:
            proof = reduction.restore_contradiction(proof)
        elif proof is not None:
            proof = reduction.restore_ray(proof)
        x, y, z = reduction.restore(candidate.x, candidate.y, candidate.z)
        return candidate._replace(x=x, y=y, z=z, proof=proof)

    def core_for_verifier(self, candidate: Candidate) -> Core | None:
        reduction = self._reduction
        return None if reduction is None else Core(reduction.qp, candidate, reduction.restore_ray)
