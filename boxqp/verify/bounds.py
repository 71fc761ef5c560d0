"""When a bound is near enough to an objective to prove it optimal."""

from dataclasses import dataclass

import numpy as np

from boxqp._qp import QP
from boxqp.core.candidate import Halt
from boxqp.linalg.types import Floats
from boxqp.result import SUCCESSES, Status
from boxqp.verify.verdict import Judged, Verdict

EPSILON = float(np.finfo(float).eps)
MARGINS = 32  # a bound gives up about (n + m) eps of its terms to rounding; this leaves it room
RESOLUTION = 1e-14  # of a variable's range: an entry of x below this is noise
VANISHING = 1e-10  # of the objective's span: what stands for the terms where they all vanish
WIDEST = 10.0  # times the problem's own lengths: the most of a range that counts in that span
NAMED = 5  # variables in a message


@dataclass(frozen=True, slots=True)
class AllowedGap:
    """The largest objective - bound that proves a point optimal, by the settings of these names.

    Without `absolute_gap` the least is what rounding in the objective's terms allows.
    """

    qp: QP
    gap: float
    absolute_gap: float | None

    def __call__(self, x: Floats, objective: float) -> float:
        stated = abs(objective + self.qp.r)
        least = self._rounding(x, stated) if self.absolute_gap is None else self.absolute_gap
        return max(self.gap * stated, least)

    def _rounding(self, x: Floats, stated: float) -> float:
        qp, size = self.qp, np.abs(x)
        rounding = MARGINS * (qp.n + qp.m + 8) * EPSILON * (self._terms(size) + abs(qp.r))
        widths = qp.ub - qp.lb
        finite = widths[np.isfinite(widths) & (widths > 0)]
        if not len(finite):
            return rounding
        # A bound of 1e9 that stands for none must not set the scale.
        reach = np.minimum(widths, _lower_median(finite))
        if stated > rounding + self._terms(RESOLUTION * reach):
            return rounding
        reach = np.minimum(reach, WIDEST * typical_length(qp, x))
        return max(rounding, VANISHING * self._terms(reach))

    def _terms(self, size: Floats) -> float:
        return float(size @ (self.qp.P.dot_with_size(size)[1] / 2 + np.abs(self.qp.q)))


def typical_length(qp: QP, x: Floats) -> float:
    """How far x must move to reach a row or turn a slope, or else the least range."""
    ones = np.ones(qp.n)
    (force, force_size), (value, value_size) = qp.P.dot_with_size(x), qp.A.dot_with_size(x)
    amounts = np.abs(np.concatenate([force + qp.q, value - qp.l, value - qp.u]))
    sizes = np.concatenate([force_size + np.abs(qp.q), value_size, value_size])
    row_rates = qp.A.dot_with_size(ones)[1]
    rates = np.concatenate([qp.P.dot_with_size(ones)[1], row_rates, row_rates])
    known = (amounts > VANISHING * sizes) & (amounts < np.inf) & (rates > 0)
    if known.any():
        return _lower_median(amounts[known] / rates[known])
    return float((qp.ub - qp.lb)[qp.lb < qp.ub].min(initial=np.inf))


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
    if objective - bound <= allowed(candidate.x, objective):
        return verdict._replace(status=Status.OPTIMAL)
    if halt is not None:
        return verdict._replace(status=halt.value)
    return verdict._replace(
        reason="Rounding keeps the gap from closing; raise gap or absolute_gap."
    )


def judge_unlimited(best: Judged, unlimited: tuple[int, ...], halt: Halt | None) -> Verdict:
    """The verdict on a local answer where these variables, having no limits, allow no bound."""
    names = ", ".join(f"x[{j}]" for j in unlimited[:NAMED])
    if len(unlimited) > NAMED:
        names += f" and {len(unlimited) - NAMED} more"
    reason = f"No global bound can be proved without finite limits on {names}."
    status = best[1].status if halt is None else halt.value
    return best[1]._replace(status=status, bound=-np.inf, reason=reason, unlimited=unlimited)
