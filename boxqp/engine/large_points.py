"""A second opinion on a point so large that any violation, and any slope, looks small there.

The opinion comes from the feasible point of least norm. There may be none, or the large point may
lie on a ray from it. Where rounding blurs the gradient, an LP looks for that ray.
"""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np
import scipy.sparse as sp
from scipy.linalg.blas import idamax

from boxqp._qp import QP
from boxqp.core.candidate import Candidate, Claim, Halt
from boxqp.core.monitor import Monitor
from boxqp.engine.hand_over import solve_aside
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Floats
from boxqp.methods.recession import steepest_ray
from boxqp.result import SUCCESSES, Status
from boxqp.verify.certificates import prove_unbounded
from boxqp.verify.penalty import hard_part, piece_along
from boxqp.verify.verifier import Judged, Verifier

DOUBTFUL = 100  # times tol: a violation, relative to its limit, that rounding seldom explains
LARGE = 1e6
ROUNDING = 2e-15  # of the terms of Px


def is_too_large(qp: QP, judged: Judged, tol: float) -> bool:
    candidate, verdict = judged
    doubtful = verdict.figures.doubt > DOUBTFUL * tol
    if verdict.status in SUCCESSES:
        return doubtful or _lies_on_a_ray(qp, candidate.x) or _is_blurred(qp, candidate.x, tol)
    if verdict.status in (Status.UNBOUNDED, Status.NUMERICAL_ERROR):
        return doubtful or np.abs(candidate.x).max(initial=0.0) > LARGE
    return False


def _lies_on_a_ray(qp: QP, x: Floats) -> bool:
    """One large entry of the gradient, which a bound absorbs, can hide the slope of all others."""
    return _is_large(x) and prove_unbounded(piece_along(qp, x), x, x) is not None


def _is_blurred(qp: QP, x: Floats, tol: float) -> bool:
    """Whether Px cancels so far that a small dual residual may be the luck of rounding."""
    if not _is_large(x):
        return False
    Px, terms = qp.P.dot_with_size(x)
    return bool(ROUNDING * terms.max() > tol * max(1.0, np.abs(Px).max(), np.abs(qp.q).max()))


def _is_large(x: Floats) -> bool:
    return x.size > 0 and abs(x[idamax(x)]) > LARGE


def _least_norm_problem(qp: QP) -> QP:
    rows, identity = hard_part(qp), Matrix.of(sp.eye_array(qp.n))
    return rows.replace(P=identity, q=np.zeros(qp.n))


def reconsider(
    qp: QP,
    large: Judged,
    verifier: Verifier,
    monitor: Monitor,
    tol: float,
) -> Judged:
    """The answer that stands."""
    solve = partial(solve_aside, tol=tol, monitor=monitor)
    candidate, deadline = large[0], monitor.deadline
    monitor.tally("feasibility_checks")
    found, ruling = solve(_least_norm_problem(qp))
    if ruling.status is Status.TIME_LIMIT:
        found = candidate._replace(claim=Halt.TIME_LIMIT)
        return found, verifier.judge(qp, found, deadline)
    if ruling.status is Status.INFEASIBLE:
        return found, verifier.judge(qp, found, deadline)
    for base, direction in _rays(qp, large, found.x, solve, tol):
        claim = Candidate.bare(qp, base, Claim.UNBOUNDED, direction)
        claim = claim._replace(method=candidate.method)
        ruling = verifier.judge(qp, claim, deadline)
        if ruling.status is Status.UNBOUNDED:
            return claim, ruling
    return large


def _rays(
    qp: QP, large: Judged, near: Floats, solve: Callable[[QP], Judged], tol: float
) -> Iterator[tuple[Floats, Floats]]:
    """Points and directions that may show the problem to be unbounded, the cheapest first."""
    far, certificate = large[0].x, large[1].certificate
    yield near, far - near if certificate is None or certificate.ray is None else certificate.ray
    yield near, far
    yield far, far
    if certificate is None and _is_blurred(qp, far, tol):
        yield near, solve(steepest_ray(qp, np.ones(qp.n)))[0].x
