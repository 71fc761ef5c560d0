"""A second opinion on a point so large that any violation, and any slope, looks small there.

The opinion comes from the feasible point of least norm. There may be none, or the large point may
lie on a ray from it.
"""

import numpy as np
import scipy.sparse as sp

from boxqp._qp import QP
from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.result import SUCCESSES, Status
from boxqp.verify.candidate import Candidate, Claim
from boxqp.verify.penalty import hard_part
from boxqp.verify.verifier import Judged, Verdict, Verifier

DOUBTFUL = 100  # times tol: a violation, relative to its limit, that rounding seldom explains
REMOTE = 1e6


def is_too_remote(candidate: Candidate, verdict: Verdict, gave_up: bool, tol: float) -> bool:
    doubtful = verdict.figures.doubt > DOUBTFUL * tol
    if verdict.status in SUCCESSES:
        return doubtful
    if verdict.status is Status.UNBOUNDED or gave_up:
        return doubtful or np.abs(candidate.x).max(initial=0.0) > REMOTE
    return False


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
    if verdict.status not in SUCCESSES:
        ray = verdict.certificate.ray if verdict.certificate else candidate.x - found.x
        found = Candidate.bare(qp, found.x, Claim.UNBOUNDED, ray)
        ruling = verifier.judge(qp, found, deadline)
        if ruling.status is Status.UNBOUNDED:
            return found, ruling
    return remote
