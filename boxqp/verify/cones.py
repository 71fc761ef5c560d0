"""Judge a candidate of a problem with cones."""

import numpy as np

from boxqp.core.candidate import Candidate, Claim, Halt
from boxqp.core.cones.conditions import ConicConditions
from boxqp.core.cones.frames import Frame
from boxqp.linalg._deadline import Deadline, OutOfTime
from boxqp.linalg.types import Floats
from boxqp.result import Certificate, Status
from boxqp.verify.cone_certificates import prove_cones_infeasible, prove_cones_unbounded
from boxqp.verify.convexity import Convexity
from boxqp.verify.verdict import Verdict, listed_variables


def judge_with_cones(
    frame: Frame,
    candidate: Candidate,
    convexity: Convexity,
    tol: float,
    deadline: Deadline,
) -> Verdict:
    qp, frame = frame.plain.qp, frame.under(candidate.boosts)
    if (claim := candidate.claim) in (Halt.TIME_LIMIT, Halt.STOPPED):  # new frames take time
        return Verdict(Status(claim.value), ConicConditions(frame, candidate, tol, yields=None))
    figures = ConicConditions(frame, candidate, tol)
    if isinstance(claim, Halt):
        verdict = Verdict(claim.value, figures)
        return verdict if candidate.proof is None else _ran_off(verdict, candidate.proof)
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
        if proof is not None and (certificate := prove_cones_infeasible(frame, candidate.x, proof)):
            return Verdict(Status.INFEASIBLE, figures, certificate)
    elif figures.primal <= tol and candidate.proof is not None:
        certificate = prove_cones_unbounded(frame, candidate.x, candidate.proof)
        if certificate is not None:
            return Verdict(Status.UNBOUNDED, figures, certificate)
    return Verdict(Status.NUMERICAL_ERROR, figures)


def _ran_off(verdict: Verdict, drift: Floats) -> Verdict:
    """Cones allow what rows do not: an objective that improves for ever, but along no ray."""
    unlimited = tuple(np.flatnonzero(drift).tolist())
    names = listed_variables(unlimited)
    reason = (
        "The constraints can be met, but the search ran off, and no ray proves the objective"
        f" unbounded: it may have no best point. Put finite limits on {names}."
    )
    return verdict._replace(reason=reason, unlimited=unlimited)
