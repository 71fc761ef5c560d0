"""Award the status of a least-squares problem, which is convex and bounded below by its form."""

from boxqp.core.candidate import Candidate, Claim
from boxqp.inputs.least_squares import LeastSquares
from boxqp.result import Status
from boxqp.verify._fit import Fit


def judge_fit(problem: LeastSquares, candidate: Candidate, tol: float) -> tuple[Status, Fit]:
    """The status, or NUMERICAL_ERROR for a claim that is refused, and the figures behind it."""
    fit, claim = Fit(problem, candidate.x, candidate.z), candidate.claim
    if claim is Claim.SOLVED and fit.worst <= tol:
        return Status.OPTIMAL, fit
    if claim is Claim.INFEASIBLE and (problem.lb > problem.ub).any():
        return Status.INFEASIBLE, fit
    return claim if isinstance(claim, Status) else Status.NUMERICAL_ERROR, fit
