"""The only place that awards optimal, locally_optimal, stationary, infeasible and unbounded."""

from collections.abc import Callable
from typing import NamedTuple

from boxqp._qp import QP
from boxqp.core._first_order import FirstOrder
from boxqp.core.candidate import Candidate, Claim, Halt
from boxqp.linalg._deadline import Deadline, OutOfTime
from boxqp.linalg.types import Floats
from boxqp.result import Certificate, Status
from boxqp.settings import Settings
from boxqp.verify.certificates import prove_infeasible, prove_unbounded
from boxqp.verify.convexity import Convexity
from boxqp.verify.descent import follow_to_limit, is_lower
from boxqp.verify.penalty import hard_part, piece_along, piece_around
from boxqp.verify.second_order import ProvedSubspace, examine_curvature
from boxqp.verify.verdict import Judged, Verdict, out_of_memory

__all__ = ["Core", "Judged", "Verdict", "Verifier"]


class Core(NamedTuple):
    """The presolved problem and its candidate. Curvature is the same there, and cheaper to test."""

    qp: QP
    candidate: Candidate
    restore_ray: Callable[[Floats], Floats]


class Verifier:
    """Judges candidates against the original data, trusting no factor of a method's."""

    __slots__ = ("_linear_solver", "_proved", "_tol", "convexity")

    def __init__(self, settings: Settings) -> None:
        self._tol, self._linear_solver = settings.tol, settings.linear_solver
        self.convexity = Convexity(settings.linear_solver)
        self._proved = ProvedSubspace()

    def judge(
        self,
        qp: QP,
        candidate: Candidate,
        deadline: Deadline,
        core: Core | None = None,
        hasty: bool = False,
    ) -> Verdict:
        """A `hasty` verdict at a degenerate point settles for STATIONARY after a few faces."""
        figures = FirstOrder(qp, candidate.x, candidate.y, candidate.z)
        claim = candidate.claim
        if claim is Claim.SOLVED:
            if not figures.meets(self._tol):
                return Verdict(Status.NUMERICAL_ERROR, figures, reason=_why(figures, self._tol))
            try:
                if self.convexity.holds(qp if core is None else core.qp, deadline):
                    return Verdict(Status.OPTIMAL, figures, bound=figures.dual_objective)
                return self._judge_nonconvex(qp, candidate, core, figures, deadline, hasty)
            except OutOfTime:
                return Verdict(Status.TIME_LIMIT, figures)
            except MemoryError as error:
                reason = out_of_memory("the test of curvature at this first-order point", error)
                return Verdict(Status.NUMERICAL_ERROR, figures, reason=reason)
        if isinstance(claim, Halt):
            return Verdict(claim.value, figures)
        if claim is Claim.INFEASIBLE:
            status, certificate = Status.INFEASIBLE, _infeasibility(qp, candidate.proof)
        elif claim is Claim.UNBOUNDED and (
            candidate.proof is not None and figures.is_feasible(self._tol)
        ):
            status = Status.UNBOUNDED
            certificate = prove_unbounded(
                piece_along(qp, candidate.proof), candidate.x, candidate.proof
            )
        else:
            certificate = None
        return Verdict(status if certificate else Status.NUMERICAL_ERROR, figures, certificate)

    def _judge_nonconvex(
        self,
        qp: QP,
        candidate: Candidate,
        core: Core | None,
        figures: FirstOrder,
        deadline: Deadline,
        hasty: bool,
    ) -> Verdict:
        qp, candidate = piece_around(qp, candidate, figures)
        core = core or Core(qp, candidate, lambda ray: ray)
        finding = examine_curvature(
            core.qp, core.candidate, self._proved, self._linear_solver, deadline, hasty
        )
        if finding.descent is None:
            status = Status.LOCALLY_OPTIMAL if finding.proved else Status.STATIONARY
            return Verdict(status, figures)
        x, direction = core.candidate.x, finding.descent
        beyond = follow_to_limit(core.qp, x, direction)
        if beyond is None:
            certificate = prove_unbounded(qp, candidate.x, core.restore_ray(direction))
            return Verdict(
                Status.UNBOUNDED if certificate else Status.STATIONARY, figures, certificate
            )
        if not is_lower(core.qp, x, beyond):
            return Verdict(Status.STATIONARY, figures)
        return Verdict(Status.NUMERICAL_ERROR, figures, lower_point=beyond)


def _why(figures: FirstOrder, tol: float) -> str:
    """Small residuals need a word on why they are not enough."""
    if figures.worst > tol:
        return ""
    conditions = figures.conditions(tol)
    kind, index = conditions.place
    what = f"entry {index} of the gradient" if kind == "gradient" else f"{kind} {index}"
    return (
        f"The residuals are small only beside larger terms elsewhere: {what} is off by"
        f" {conditions.error:.1e}, which is more than its own terms explain."
    )


def _infeasibility(qp: QP, multipliers: Floats | None) -> Certificate | None:
    if crossed := qp.crossed():
        return Certificate(crossed=crossed)
    return None if multipliers is None else prove_infeasible(hard_part(qp), multipliers)
