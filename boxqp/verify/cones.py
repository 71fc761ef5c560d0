"""Judge a candidate of a problem with cones."""

from boxqp._qp import QP
from boxqp.core.candidate import Candidate, Claim, Halt
from boxqp.core.cones.conditions import ConicConditions
from boxqp.core.cones.stacked import Stacked
from boxqp.linalg._deadline import Deadline, OutOfTime
from boxqp.result import Certificate, Status
from boxqp.verify.cone_certificates import prove_cones_infeasible, prove_cones_unbounded
from boxqp.verify.convexity import Convexity
from boxqp.verify.verdict import Verdict


def judge_with_cones(
    qp: QP,
    stacked: Stacked,
    candidate: Candidate,
    convexity: Convexity,
    tol: float,
    deadline: Deadline,
) -> Verdict:
    figures, claim = ConicConditions(qp, stacked, candidate, tol), candidate.claim
    if isinstance(claim, Halt):
        return Verdict(claim.value, figures)
    if claim is Claim.SOLVED:
        try:
            if figures.worst <= tol and convexity.holds_without_rows(qp, deadline):
                return Verdict(Status.OPTIMAL, figures, bound=figures.dual_objective)
        except OutOfTime:
            return Verdict(Status.TIME_LIMIT, figures)
    elif claim is Claim.INFEASIBLE:
        if crossed := qp.crossed():
            return Verdict(Status.INFEASIBLE, figures, Certificate(crossed=crossed))
        proof = candidate.proof
        if proof is not None and (certificate := prove_cones_infeasible(qp, stacked, proof)):
            return Verdict(Status.INFEASIBLE, figures, certificate)
    elif figures.primal <= tol and candidate.proof is not None:
        certificate = prove_cones_unbounded(qp, stacked, candidate.x, candidate.proof)
        if certificate is not None:
            return Verdict(Status.UNBOUNDED, figures, certificate)
    return Verdict(Status.NUMERICAL_ERROR, figures)
