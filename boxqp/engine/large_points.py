"""A second opinion on a point so large that its rounding can hide a violation or a slope.

The opinion comes from the feasible point of least norm. There may be none, or the large point may
lie on a ray from it. Where rounding blurs the gradient, an LP looks for that ray. If the large
point is a minimum after all, one of many, a box around the small one may hold a sharper minimum.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import scipy.sparse as sp

from boxqp._qp import QP
from boxqp.core._units import natural_units
from boxqp.core.candidate import Candidate, Claim, Halt
from boxqp.core.monitor import Monitor
from boxqp.engine.hand_over import solve_aside
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Floats
from boxqp.methods.recession import steepest_ray
from boxqp.result import SUCCESSES, Status
from boxqp.verify._blur import hides_slope, hides_violation
from boxqp.verify.penalty import hard_part
from boxqp.verify.verifier import Judged, Verifier

LARGE = 1e6  # beyond this, a method without a minimum has usually run off
SHRINKAGES = (1e-6, 1e-3)  # of the distance between the two points: the boxes that are tried
EPSILON = 1e-15
CANNOT_TELL = (
    "x is so large that rounding could hide a slope, so the problem may be unbounded:"
    " limit the variables, or move their origin."
)


def is_too_large(qp: QP, judged: Judged, tol: float) -> bool:
    (x, *_), verdict = judged
    if verdict.status in SUCCESSES:
        return hides_violation(qp, x, tol) or hides_slope(qp, x)
    if verdict.status in (Status.UNBOUNDED, Status.NUMERICAL_ERROR):
        large = np.abs(x).max(initial=0.0) > LARGE
        return bool(large or hides_violation(qp, x, tol) or hides_slope(qp, x))
    return False


def reconsider(qp: QP, large: Judged, verifier: Verifier, monitor: Monitor, tol: float) -> Judged:
    """The answer that stands."""
    monitor.tally("feasibility_checks")
    candidate, opinion = large[0], _SecondOpinion(qp, large, tol, monitor)
    for claim in opinion.claims():
        claim = claim._replace(method=candidate.method)
        ruling = verifier.judge(qp, claim, monitor.deadline)
        if ruling.certificate or ruling.status in SUCCESSES:
            return claim, ruling
    if monitor.deadline.remaining() <= 0:
        candidate = candidate._replace(claim=Halt.TIME_LIMIT)
    elif opinion.may_fall and large[1].status in SUCCESSES:
        candidate = candidate._replace(claim=Halt.NUMERICAL_ERROR, note=CANNOT_TELL)
    else:
        return large
    return candidate, verifier.judge(qp, candidate, monitor.deadline)


class _SecondOpinion:
    """The auxiliary problems for one large point.

    Attributes:
        may_fall: Whether a ray was sought, and was neither proved nor ruled out.
    """

    def __init__(self, qp: QP, large: Judged, tol: float, monitor: Monitor) -> None:
        self._qp, self._far, self._verdict, self._tol = qp, large[0].x, large[1], tol
        self._solve = partial(solve_aside, tol=tol, monitor=monitor)
        self._units = natural_units(qp.P, qp.A)[: qp.n].copy()
        self._units[self._units == 0] = 1.0
        self.may_fall = self._falls = False

    def claims(self) -> Iterator[Candidate]:
        """What may be true instead, the cheapest first."""
        qp, far, certificate = self._qp, self._far, self._verdict.certificate
        norm = Matrix.of(sp.diags_array(self._units**-2.0))
        nearest, ruling = self._solve(hard_part(qp).replace(P=norm, q=np.zeros(qp.n)))
        if ruling.status is Status.INFEASIBLE:
            yield nearest
        near = nearest.x
        ray = far - near if certificate is None or certificate.ray is None else certificate.ray
        for base, direction in ((near, ray), (near, far), (far, far)):
            yield Candidate.bare(qp, base, Claim.UNBOUNDED, direction)
        if certificate is not None or not np.isfinite(far).all():
            return
        if sloping := hides_slope(qp, far):
            yield self._steepest_ray(near, far)
        failed = self._verdict.status is Status.NUMERICAL_ERROR
        blurred = self._verdict.status is Status.OPTIMAL and hides_violation(qp, far, self._tol)
        if sloping or failed or blurred:
            yield from self._minima_around(near, sloping)

    def _steepest_ray(self, base: Floats, x: Floats) -> Candidate:
        """Where Pd = 0 the gradient at any x gives the slope, and unlike q it has no origin."""
        qp = self._qp
        Px, terms = qp.P.dot_with_size(x)
        found, ruling = self._solve(steepest_ray(qp.replace(q=Px + qp.q), self._units))
        blur = (EPSILON * terms + self._tol * np.abs(Px + qp.q)) @ np.abs(found.x)
        self._falls |= ruling.status in SUCCESSES and ruling.figures.objective < -blur
        self.may_fall = self._falls or ruling.status not in SUCCESSES
        return Candidate.bare(qp, base, Claim.UNBOUNDED, found.x)

    def _minima_around(self, near: Floats, seek_ray: bool) -> Iterator[Candidate]:
        """One that its box holds back may still have a sharper gradient than the large point."""
        qp = self._qp
        distance = np.abs((self._far - near) / self._units).max()
        for share in SHRINKAGES:
            room = share * distance * self._units
            lb, ub = np.maximum(qp.lb, near - room), np.minimum(qp.ub, near + room)
            found, ruling = self._solve(qp.replace(lb=lb, ub=ub))
            if ruling.status not in SUCCESSES:
                continue
            if not np.where(found.z > 0, ub < qp.ub, lb > qp.lb)[found.z != 0].any():
                if not (self._falls and hides_slope(qp, found.x)):
                    yield found
            elif seek_ray:
                yield self._steepest_ray(near, found.x)
