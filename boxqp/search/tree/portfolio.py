"""Which relaxations a problem's structure calls for, and in what order they are tried.

Each has a trial, in nominal seconds, before the next is set up. Measured bounds then decide.
Each is loaded on demand, since loading them all takes longer than most proofs.
"""

from collections.abc import Iterator

import numpy as np

from boxqp._qp import QP
from boxqp.linalg._deadline import Deadline
from boxqp.search.tree.nodes import Explorer
from boxqp.settings import Settings
from boxqp.verify.nodes._tightening import Tightener

MOST_DENSE = 1200  # variables; an eigendecomposition then takes about 0.2 s, without a pause
MOST_LIFTED_WITH_ROWS = 700  # the same for the decompositions that find the rows' null space
QUICK_LIFT = 60  # with fewer variables, a semidefinite root takes only milliseconds
FEW_DIRECTIONS = 10
FEW_VARIABLES, FEW_ROWS = 12, 24
SHORT_TRIAL, LONG_TRIAL = 0.002, 0.3  # the latter grows with the cost of a semidefinite root
LIFTED_TRIAL = 0.2
TINY_TRIAL = 0.02  # where a search of the faces is sure to end soon
LEAST_SPLIT_OFF = 12  # variables outside the largest part; fewer cost less than a second tree


def explorers_for(qp: QP, settings: Settings, deadline: Deadline) -> Iterator[Explorer]:
    """For a problem without soft rows. Integer variables are allowed; infinite bounds give none."""
    lb, ub, is_continuous = qp.lb.copy(), qp.ub.copy(), qp.integer is None
    if not np.isfinite(ub - lb).all():
        return
    if qp.m == 1 and is_continuous and qp.n <= MOST_DENSE:
        from boxqp.search.tree.supports import simplex_explorers

        yield from simplex_explorers(qp)
    if Tightener(qp).tighten(lb, ub):
        qp = qp.replace(lb=lb, ub=ub)
    if not qp.m and _has_vertex_minimum(qp):
        from boxqp.search.tree.vertices import vertex_explorers

        yield from vertex_explorers(qp, deadline)
    if (is_continuous or not qp.m) and _may_fall_apart(qp):
        from boxqp.search.tree.parts import PartsExplorer

        yield PartsExplorer(qp, LEAST_SPLIT_OFF, settings, explorers_for)
    can_lift = qp.n <= (MOST_LIFTED_WITH_ROWS if qp.m else MOST_DENSE)
    can_lift &= qp.n * qp.m <= 2 * MOST_DENSE**2
    secants_first = not can_lift or _suits_secants(qp)
    if is_continuous and secants_first:
        trial = LONG_TRIAL * min(max(qp.n / 100, 1), 4) ** 2 if can_lift else LONG_TRIAL
        yield from _secants(qp, TINY_TRIAL if has_few_faces(qp) else trial)
    if can_lift:
        from boxqp.search.tree.lifted.explorer import LiftedExplorer

        trial = TINY_TRIAL if has_few_faces(qp) else LIFTED_TRIAL
        yield LiftedExplorer(qp, int(settings.seed), trial)
    if is_continuous and has_few_faces(qp):
        from boxqp.search.tree.faces import FaceExplorer

        yield FaceExplorer(qp, settings)
    if is_continuous and not secants_first:
        yield from _secants(qp, SHORT_TRIAL)


def has_few_faces(qp: QP) -> bool:
    return qp.n <= FEW_VARIABLES and qp.m <= FEW_ROWS


def _secants(qp: QP, trial: float) -> Iterator[Explorer]:
    from boxqp.search.tree.secant.explorer import SecantExplorer

    yield (secants := SecantExplorer(qp, trial))
    if qp.m and not secants.difference.convex.P.data.any():
        from boxqp.search.tree.secant.totals import TotalsExplorer

        yield TotalsExplorer(secants)


def _has_vertex_minimum(qp: QP) -> bool:
    widths = qp.ub - qp.lb
    at_ends = (qp.P.diagonal() <= 0) | (widths == 0)
    return bool((at_ends if qp.integer is None else at_ends | (qp.integer & (widths == 1))).all())


def _may_fall_apart(qp: QP) -> bool:
    """False if a few steps from one variable reach nearly all. That is quicker than a graph."""
    free, reached = qp.lb < qp.ub, np.zeros(qp.n)
    reached[np.argmax(qp.P.dot_with_size(free.astype(float))[1] * free)] = 1.0
    sizes = qp.A.with_values(np.abs(qp.A.data))
    for _ in range(8):
        if free.sum() - reached.sum() < LEAST_SPLIT_OFF:
            return False
        links = qp.P.dot_with_size(reached)[1] + sizes.transposed_dot(sizes.dot(reached))
        reached[(links > 0) & free] = 1.0
    return True


def _suits_secants(qp: QP) -> bool:
    """Whether the problem is tiny, nearly separable, or curved downwards in few directions."""
    entries = np.count_nonzero(qp.P.data) - np.count_nonzero(qp.P.diagonal())
    if qp.n <= FEW_VARIABLES // 2 or entries <= qp.n:
        return True
    if qp.n < QUICK_LIFT:
        return False
    P, widths = qp.P.to_dense(), qp.ub - qp.lb
    values = np.linalg.eigvalsh(P * np.outer(widths, widths))
    return int((values < -1e-9 * np.abs(values).max()).sum()) <= FEW_DIRECTIONS
