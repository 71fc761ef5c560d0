"""When a bound is near enough to an objective to prove it optimal."""

from dataclasses import dataclass

import numpy as np

from boxqp._qp import QP
from boxqp.core.candidate import Halt
from boxqp.linalg.types import Floats
from boxqp.result import SUCCESSES, Status
from boxqp.verify.verdict import Judged, Verdict, listed_variables

EPSILON = float(np.finfo(float).eps)
MARGINS = 32  # a bound gives up about (n + m) eps of its terms to rounding; this leaves it room
VANISHING = 1e-8  # of the least that one variable does: it stands for the terms where all vanish
COARSEST = 1e-3  # of what a typical variable does: more rounding than this proves nothing
DISTINCT = 1e-10  # of its terms: a slope or a slack above this is not zero


@dataclass(frozen=True, slots=True)
class AllowedGap:
    """The largest objective - bound that proves a point optimal, by the settings of these names.

    Without `absolute_gap` the least is what rounding in the objective's terms allows.
    """

    qp: QP
    gap: float
    absolute_gap: float | None

    def __call__(self, x: Floats, objective: float) -> float:
        """The gap at which a search ends. `proves` says whether that was near enough."""
        relative = self.gap * abs(objective + self.qp.r)
        if self.absolute_gap is not None:
            return max(relative, self.absolute_gap)
        allowed, widths = max(relative, self._rounding(x)), self.qp.ub - self.qp.lb
        if np.isfinite(widths).all() and allowed >= VANISHING * self._terms(widths):
            return allowed
        # Only least values count here, so that no loose limit or dear variable can widen it.
        changes = self._changes(x, _lengths(self.qp, x).min(initial=np.inf))
        return max(allowed, VANISHING * float(changes.min())) if len(changes) else allowed

    def proves(self, x: Floats, objective: float, bound: float) -> bool:
        if objective - bound > self(x, objective):
            return False
        blur = max(objective - bound, EPSILON * self._terms(np.abs(x)))
        return not self._is_coarse(x, objective, blur)

    def is_blurred(self, x: Floats, objective: float) -> bool:
        """Whether the terms at x cancel so far that rounding would set the gap."""
        return self._is_coarse(x, objective, self._rounding(x) / COARSEST)

    def _is_coarse(self, x: Floats, objective: float, error: float) -> bool:
        if error <= max(self.gap * abs(objective + self.qp.r), self.absolute_gap or 0.0):
            return False
        changes = self._changes(x, typical_length(self.qp, x))
        return bool(len(changes)) and error > COARSEST * _lower_median(changes)

    def _rounding(self, x: Floats) -> float:
        qp = self.qp
        return MARGINS * (qp.n + qp.m + 8) * EPSILON * (self._terms(np.abs(x)) + abs(qp.r))

    def _changes(self, x: Floats, length: float) -> Floats:
        """What each variable that matters does to the objective over that length, or one step."""
        qp = self.qp
        reach = np.minimum(qp.ub - qp.lb, length)
        if qp.integer is not None:
            reach[qp.integer] = np.minimum(qp.ub - qp.lb, 1.0)[qp.integer]
        reach[np.isinf(reach)] = 0.0
        force, size = qp.P.dot_with_size(x)
        slopes = np.abs(force + qp.q)
        slopes[slopes <= DISTINCT * (size + np.abs(qp.q))] = 0.0
        changes = reach * (slopes + qp.P.dot_with_size(reach)[1] / 2)
        return changes[changes > 0]

    def _terms(self, size: Floats) -> float:
        return float(size @ (self.qp.P.dot_with_size(size)[1] / 2 + np.abs(self.qp.q)))


def typical_length(qp: QP, x: Floats) -> float:
    """The median of how far x must move to reach a row or turn a slope, or else the least range."""
    if len(lengths := _lengths(qp, x)):
        return _lower_median(lengths)
    return float((qp.ub - qp.lb)[qp.lb < qp.ub].min(initial=np.inf))


def _lengths(qp: QP, x: Floats) -> Floats:
    ones = np.ones(qp.n)
    force, value = qp.P.dot(x), qp.A.dot(x)
    amounts = np.abs(np.concatenate([force + qp.q, value - qp.l, value - qp.u]))
    row_rates = qp.A.dot_with_size(ones)[1]
    rates = np.concatenate([qp.P.dot_with_size(ones)[1], row_rates, row_rates])
    lengths = amounts[rates > 0] / rates[rates > 0]
    return lengths[(lengths > DISTINCT * np.abs(x).max()) & (lengths < np.inf)]


def _lower_median(values: Floats) -> float:
    middle = (len(values) - 1) // 2
    return float(np.partition(values, middle)[middle])


def judge_search(best: Judged, bound: float, halt: Halt | None, allowed: AllowedGap) -> Verdict:
    """The verdict on a search that ended with this local answer and a bound granted by `nodes/`."""
    candidate, verdict = best
    objective = verdict.figures.objective
    if verdict.status not in SUCCESSES:
        status = verdict.status if halt is None else halt.value
        return verdict._replace(status=status, bound=bound if bound < np.inf else -np.inf)
    verdict = verdict._replace(bound=min(bound, objective))
    if allowed.proves(candidate.x, objective, bound):
        return verdict._replace(status=Status.OPTIMAL)
    if halt is not None:
        return verdict._replace(status=halt.value)
    return verdict._replace(
        reason="Rounding keeps the gap from closing; raise gap or absolute_gap."
    )


def judge_unlimited(best: Judged, unlimited: tuple[int, ...], halt: Halt | None) -> Verdict:
    """The verdict on a local answer where these variables, having no limits, allow no bound."""
    reason = (
        f"No global bound can be proved without finite limits on {listed_variables(unlimited)}."
    )
    status = best[1].status if halt is None else halt.value
    return best[1]._replace(status=status, bound=-np.inf, reason=reason, unlimited=unlimited)
