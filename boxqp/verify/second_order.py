"""Decide whether a first-order point of a nonconvex QP is a local minimum.

It is one exactly when P has no negative curvature on the critical cone: the feasible directions
that keep every limit with a nonzero multiplier (Contesse 1980). If no other limit is reached,
the cone is a subspace and one factorization decides. Limits reached with a zero multiplier make
it a true cone, which `critical_cone` searches.
"""

from boxqp._qp import QP
from boxqp.core.candidate import Candidate
from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.curvature import negative_direction_in_null_space
from boxqp.linalg.types import Flags
from boxqp.verify._limits import classify_limits
from boxqp.verify.critical_cone import Cone, Finding, balanced, search_cone


class ProvedSubspace:
    """The last subspace on which P was found semidefinite, which re-solves tend to stay within."""

    __slots__ = ("_proof",)

    def __init__(self) -> None:
        self._proof: tuple[Matrix, Matrix, Flags, Flags] | None = None

    def contains(self, qp: QP, free: Flags, held: Flags) -> bool:
        if self._proof is None:
            return False
        P, A, were_free, were_held = self._proof
        return (
            qp.P is P and qp.A is A and not ((free > were_free).any() or (held < were_held).any())
        )

    def replace(self, qp: QP, free: Flags, held: Flags) -> None:
        self._proof = qp.P, qp.A, free, held


def examine_curvature(
    qp: QP,
    point: Candidate,
    proved: ProvedSubspace,
    linear_solver: str,
    deadline: Deadline,
    hasty: bool,
) -> Finding:
    free, held, bound_inward, row_inward = classify_limits(qp, point.x, point.y, point.z)
    if proved.contains(qp, free, held):
        return Finding(proved=True)
    direction = negative_direction_in_null_space(qp.P, free, qp.A, held, linear_solver, deadline)
    if direction is None:
        proved.replace(qp, free, held)
        return Finding(proved=True)
    cone = Cone(qp.P, qp.A, free, held, bound_inward, row_inward, linear_solver, deadline)
    finding = search_cone(cone, direction, hasty)
    if finding.descent is None:
        return finding
    descent = balanced(cone, finding.descent)
    uphill = descent @ (qp.P.dot(point.x) + qp.q) > 0
    return Finding(descent=-descent if uphill and cone.contains(-descent) else descent)
