"""A second opinion on a point so large that any violation, and any slope, looks small there.

The opinion comes from the feasible point of least norm. There may be none, or the large point may
lie on a ray from it.
"""

import numpy as np
import scipy.sparse as sp
from scipy.linalg.blas import idamax

from boxqp._qp import QP
from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Floats
from boxqp.result import SUCCESSES, Status
from boxqp.verify.candidate import Candidate, Claim
from boxqp.verify.certificates import prove_unbounded
from boxqp.verify.penalty import hard_part, piece_along
from boxqp.verify.verifier import Judged, Verdict, Verifier

DOUBTFUL = 100  # times tol: a violation, relative to its limit, that rounding seldom explains
REMOTE = 1e6


def is_too_remote(qp: QP, judged: Judged, gave_up: bool, tol: float) -> bool:
    candidate, verdict = judged
    doubtful = verdict.figures.doubt > DOUBTFUL * tol
    if verdict.status in SUCCESSES:
        return doubtful or _lies_on_a_ray(qp, candidate.x)
    if verdict.status is Status.UNBOUNDED or gave_up:
        return doubtful or np.abs(candidate.x).max(initial=0.0) > REMOTE
    return False


def _lies_on_a_ray(qp: QP, x: Floats) -> bool:
    """One large entry of the gradient, which a bound absorbs, can hide the slope of all others."""
    if not x.size or abs(x[idamax(x)]) <= REMOTE:
        return False
    return prove_unbounded(piece_along(qp, x), x, x) is not None


def least_norm_problem(qp: QP) -> QP:
    rows, identity = hard_part(qp), Matrix.of(sp.eye_array(qp.n))
    return QP(identity, np.zeros(qp.n), rows.A, rows.l, rows.u, qp.lb, qp.ub)


def reconsider(
    qp: QP, remote: Judged, nearest: Judged, verifier: Verifier, deadline: Deadline
) -> Judged:
    """The answer that stands, given the one to `least_norm_problem`."""
    (candidate, verdict), (found, ruling) = remote, nearest
    if ruling.status is Status.TIME_LIMIT:
        return candidate, Verdict(Status.TIME_LIMIT, verdict.figures)
    if ruling.status is Status.INFEASIBLE:
        return found, verifier.judge(qp, found, deadline)
    ray = verdict.certificate.ray if verdict.certificate else candidate.x - found.x
    for base, direction in ((found.x, ray), (found.x, candidate.x), (candidate.x, candidate.x)):
        claim = Candidate.bare(qp, base, Claim.UNBOUNDED, direction)
        ruling = verifier.judge(qp, claim, deadline)
        if ruling.status is Status.UNBOUNDED:
            return claim, ruling
    return remote
