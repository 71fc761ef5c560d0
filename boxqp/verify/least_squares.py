"""Award the status of a least-squares problem, which is convex and bounded below by its form."""

from boxqp._qp import QP
from boxqp.core.candidate import Candidate, Claim, Halt
from boxqp.inputs.least_squares import LeastSquares
from boxqp.result import Certificate, Status
from boxqp.verify._fit import Fit
from boxqp.verify.verdict import Verdict


def judge_fit(problem: LeastSquares, box: QP, candidate: Candidate, tol: float) -> Verdict:
    """`box` has the problem's bounds. The verdict's figures are a `Fit`."""
    fit, claim = Fit(problem, candidate.x, candidate.z), candidate.claim
    if claim is Claim.SOLVED and fit.meets(tol):
        return Verdict(Status.OPTIMAL, fit, None, None, fit.dual_objective)
    if claim is Claim.INFEASIBLE and (crossed := box.crossed()):
        return Verdict(Status.INFEASIBLE, fit, Certificate(crossed=crossed))
    return Verdict(claim.value if isinstance(claim, Halt) else Status.NUMERICAL_ERROR, fit)
