"""Judge the end of a search over integer variables."""

from collections.abc import Callable
from math import inf
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from boxqp._qp import QP
from boxqp.core._first_order import FirstOrder
from boxqp.core.candidate import Candidate, Claim, Halt
from boxqp.linalg.types import Floats
from boxqp.result import Status
from boxqp.verify.bounds import EPSILON, judge_unlimited
from boxqp.verify.certificates import prove_infeasible, prove_unbounded
from boxqp.verify.verdict import Verdict

TYPED = 1e-9  # of a row's terms: what a coefficient that was cut to ten digits leaves
LEAK = 1e-6  # of its smallest coefficient, so that no integer can hide behind a large one
EXHAUSTED = (
    "No point with whole entries meets the constraints. This was proved by exhausting the tree of"
    " their values, so there is no single certificate."
)
NO_POINT = "No point with whole entries was found."
GAP_LEFT = "Rounding keeps the gap from closing; raise gap or absolute_gap."


def continuous_part(qp: QP, x: Floats) -> QP | None:
    """The problem with the integers fixed as in x, or None if they violate a row on their own.

    Their terms are moved into the limits, where a large one cannot widen a row's tolerance.
    """
    integer = qp.integer
    assert integer is not None
    A = qp.A
    in_integer_column = integer if A.is_dense else np.repeat(integer, np.diff(A.indptr))
    rest = A.with_values(np.where(in_integer_column, 0.0, A.data))
    value, size = A.dot_with_size(np.where(integer, x, 0.0))
    l, u = limit_less(qp.l, value, size), limit_less(qp.u, value, size)
    settled = rest.dot_with_size(np.ones(qp.n))[1] == 0
    for i in np.flatnonzero(settled & ((l > 0) | (u < 0))):
        entries = np.abs(A.transposed_dot(1.0 * (np.arange(qp.m) == i)))
        smallest = entries[entries > 0].min() if entries.any() else 0.0
        if max(l[i], -u[i]) > min(TYPED * (size[i] + smallest), LEAK * smallest):
            return None
    l[settled], u[settled] = -inf, inf
    lb, ub = np.where(integer, x, qp.lb), np.where(integer, x, qp.ub)
    return qp.replace(A=rest, l=l, u=u, lb=lb, ub=ub, integer=None)


def limit_less(limit: Floats, value: Floats, size: Floats) -> Floats:
    """What is left of a limit, or zero if that is only the rounding of terms of this size."""
    difference = (limit - value).astype(float)
    return np.where(np.abs(difference) <= 4 * EPSILON * size, 0.0, difference)


class Search(NamedTuple):
    """What a search has to show for its point.

    Attributes:
        bound: The least that the verifier has granted to any part of the tree.
        proves: Whether a bound closes the gap, given a point, its objective and that bound.
        local: The verifier's status for the point with its integers fixed, if it gave one.
        unlimited: The variables whose lack of limits may have kept the bound infinite.
    """

    bound: float
    proves: Callable[[Floats, float, float], bool]
    local: Status | None = None
    unlimited: tuple[int, ...] = ()


def judge_integer(qp: QP, candidate: Candidate, search: Search, tol: float) -> Verdict:
    """The figures are those of the problem with the integers fixed."""
    integer, x, claim = qp.integer, candidate.x, candidate.claim
    assert integer is not None
    held = np.clip(x, qp.lb, qp.ub)
    fixed = qp.replace(lb=np.where(integer, held, qp.lb), ub=np.where(integer, held, qp.ub))
    figures = FirstOrder(fixed, x, candidate.y, candidate.z)
    if claim is Claim.INFEASIBLE or not is_integer_point(qp, x, tol):
        return _without_point(qp, candidate, search.bound, figures)
    if claim is Claim.UNBOUNDED and candidate.proof is not None:
        # The data are rational, so some multiple of the ray is whole.
        certificate = prove_unbounded(qp, x, candidate.proof)
        status = Status.UNBOUNDED if certificate else Status.NUMERICAL_ERROR
        return Verdict(status, figures, certificate)
    bound, halt = min(search.bound, figures.objective), claim if isinstance(claim, Halt) else None
    if search.proves(x, figures.objective, bound):
        return Verdict(Status.OPTIMAL, figures, bound=bound)
    # Integer points are isolated, so a minimum of the rest is a local one of the whole.
    local = Status.LOCALLY_OPTIMAL if search.local == Status.OPTIMAL else search.local
    verdict = Verdict(halt.value if halt else local or Status.NUMERICAL_ERROR, figures, bound=bound)
    if search.unlimited and bound == -inf:
        return judge_unlimited((candidate, verdict), search.unlimited, halt)
    return verdict if halt else verdict._replace(reason=GAP_LEFT)


def is_integer_point(qp: QP, x: Floats, tol: float) -> bool:
    """Whether x is whole, and feasible without the help of the integers' terms."""
    if ((x != np.rint(x)) | (x < qp.lb - TYPED) | (x > qp.ub + TYPED))[qp.integer].any():
        return False
    rest = continuous_part(qp, x) if qp.m else qp
    return rest is not None and FirstOrder(rest, x, np.zeros(qp.m), np.zeros(qp.n)).is_feasible(tol)


def _without_point(qp: QP, candidate: Candidate, bound: float, figures: FirstOrder) -> Verdict:
    fields = {name: getattr(figures, name) for name in dir(figures) if not name.startswith("_")}
    none = SimpleNamespace(**fields | {"objective": inf})
    if candidate.proof is not None and (certificate := prove_infeasible(qp, candidate.proof)):
        return Verdict(Status.INFEASIBLE, none, certificate, bound=inf)
    if bound == inf:
        return Verdict(Status.INFEASIBLE, none, bound=inf, reason=EXHAUSTED)
    status = candidate.claim.value if isinstance(candidate.claim, Halt) else Status.NUMERICAL_ERROR
    return Verdict(status, none, bound=bound, reason=NO_POINT)
