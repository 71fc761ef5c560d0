"""Choose what to return when a solve ends without an answer."""

from collections.abc import Iterable
from functools import reduce
from math import inf, isfinite, sqrt

from boxqp.verify.verdict import Judged


def best_of(ends: Iterable[Judged], tol: float) -> Judged:
    """Among feasible points the lowest, and otherwise the nearest to a solution."""
    return reduce(lambda best, end: end if _is_better(end, best, tol) else best, ends)


def dominates(one: Judged, other: Judged, tol: float) -> bool:
    """Whether the first point is as feasible as the other, and lower."""
    mine, theirs = one[1].figures, other[1].figures
    if not isfinite(theirs.objective):
        return isfinite(mine.objective)
    return mine.primal <= max(theirs.primal, tol) and mine.objective < theirs.objective


def _is_better(one: Judged, other: Judged, tol: float) -> bool:
    return _rank(one, other, tol) < _rank(other, one, tol)


def _rank(end: Judged, rival: Judged, tol: float) -> tuple[bool, float]:
    figures = end[1].figures
    if not figures.worst < inf:
        return True, inf
    # A point that nearly solves the problem is worth more than one that is merely feasible.
    useful = figures.primal <= tol or figures.worst <= sqrt(tol)
    both_feasible = max(figures.primal, rival[1].figures.primal) <= tol
    return not useful, figures.objective if both_feasible else figures.worst
