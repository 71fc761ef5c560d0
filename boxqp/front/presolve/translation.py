"""Carry a start to the reduced problem, and a candidate back from it."""

from boxqp.front.presolve._reduction import Reduction
from boxqp.methods.protocol import Start
from boxqp.verify.candidate import Candidate, Claim


def reduce_start(reduction: Reduction, start: Start) -> Start:
    if start.x is None:
        return start
    x = reduction.reduce_point(start.x)
    if start.y is None:
        return Start(x)
    return Start(
        x, *reduction.reduce_duals(start.y, start.z, start.active_rows, start.active_bounds)
    )


def restore_candidate(reduction: Reduction, candidate: Candidate) -> Candidate:
    proof = candidate.proof
    if proof is not None and candidate.claim is Claim.INFEASIBLE:
        proof = reduction.restore_contradiction(proof)
    elif proof is not None:
        proof = reduction.restore_ray(proof)
    x, y, z = reduction.restore(candidate.x, candidate.y, candidate.z)
    return Candidate(x, y, z, candidate.claim, proof, candidate.note)
