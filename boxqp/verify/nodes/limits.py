"""Inequalities that hold at every global minimum, from which missing bounds follow."""

from collections.abc import Callable
from math import sqrt

import numpy as np

from boxqp._qp import QP
from boxqp.linalg.types import Flags, Floats
from boxqp.verify.certificates import CANCELLED
from boxqp.verify.nodes._tightening import Tightener

Row = tuple[Floats, float]  # normal @ x <= limit

ROOM = 1e-6  # of its terms, by which a limit is widened: the point behind it is feasible to `tol`
MOST_CURVED = 1500  # variables in one dense eigendecomposition


def implied_row(qp: QP, y: Floats) -> Row:
    """A sum of the rows. As in a certificate, an entry that cancels to rounding is zero."""
    limits = np.where(y > 0, qp.u, qp.l)
    y = np.where(np.isfinite(limits) & (np.abs(y) > CANCELLED * np.abs(y).max()), y, 0.0)
    terms = y * np.where(y != 0, limits, 0.0)
    normal = qp.A.transposed_dot(y)
    size = qp.A.with_values(np.abs(qp.A.data)).transposed_dot(np.abs(y))
    normal[np.abs(normal) <= CANCELLED * size] = 0.0
    return normal, float(terms.sum() + ROOM * np.abs(terms).sum())


def objective_row(qp: QP, lb: Floats, ub: Floats, unlimited: Flags, objective: float) -> Row | None:
    """What the variables without limits may cost, if all of those are linear."""
    if not qp.q[unlimited].any() or (unlimited & _is_curved(qp)).any():
        return None
    low, high = np.where(unlimited, 0.0, lb), np.where(unlimited, 0.0, ub)
    return np.where(unlimited, qp.q, 0.0), _spare(qp, low, high, objective)


def bound_by_cost(qp: QP, lb: Floats, ub: Floats, objective: float) -> None:
    """Narrow, in place, the finite range of each linear variable to what the objective can pay."""
    if len(linear := np.flatnonzero((qp.q != 0) & ~_is_curved(qp))):
        spare = max(_spare(qp, lb, ub, objective), 0.0)
        low, high, reach = lb[linear], ub[linear], spare / qp.q[linear]
        lb[linear] = np.where(reach < 0, np.maximum(low, high + reach), low)
        ub[linear] = np.where(reach > 0, np.minimum(high, low + reach), high)


def bound_by_curvature(
    qp: QP,
    lb: Floats,
    ub: Floats,
    unlimited: Flags,
    x: Floats,
    objective: float,
    least_cost: Callable[[Floats], Row | None],
) -> None:
    """Bound, in place, the curved variables without limits, if P is definite on those.

    Args:
        x: A feasible point with that objective. The bounds are centred on it.
        least_cost: Proposes an `implied_row` that bounds a linear cost from below.
    """
    curved = unlimited & _is_curved(qp)
    P = qp.P.to_sparse()[np.flatnonzero(curved)]
    block = P[:, np.flatnonzero(curved)]
    if not curved.any() or block.diagonal().min() <= 0:
        return
    unit = 1 / np.sqrt(block.diagonal())
    lowest = 2 - float((unit * (abs(block) @ unit)).max())  # by Gershgorin's discs
    if lowest < 0.5 and len(unit) <= MOST_CURVED:
        lowest = float(np.linalg.eigvalsh(block.toarray() * np.outer(unit, unit))[0])
    if lowest <= ROOM:
        return
    centre = np.where(curved, x, 0.0)
    low, high = np.where(unlimited, centre, lb), np.where(unlimited, centre, ub)
    cost, spare = np.where(unlimited & ~curved, qp.q, 0.0), _spare(qp, low, high, objective)
    if cost.any() and (row := least_cost(cost)) is not None:
        summed = cost + row[0]
        cost = np.where(np.abs(summed) > CANCELLED * np.abs(cost), summed, 0.0)
        spare += row[1]
    spare -= _least(np.where(curved, 0.0, cost), lb, ub) + cost @ centre
    # With v = (x - centre) / unit on those variables, lowest |v|^2 / 2 - pull |v| <= spare.
    force = np.abs(P @ ((low + high) / 2) + (qp.q + cost)[curved]) + abs(P) @ ((high - low) / 2)
    pull = float(np.linalg.norm(unit * force))
    reach = 1.01 * unit * (pull + sqrt(pull**2 + 2 * lowest * max(spare, 0))) / lowest
    lb[curved], ub[curved] = (
        np.clip(end, lb[curved], ub[curved]) for end in (x[curved] - reach, x[curved] + reach)
    )


def _is_curved(qp: QP) -> Flags:
    return qp.P.dot_with_size(np.ones(qp.n))[1] > 0


def _least(cost: Floats, lb: Floats, ub: Floats) -> float:
    used = cost != 0
    return float(cost[used] @ np.where(cost > 0, lb, ub)[used])


def _spare(qp: QP, lb: Floats, ub: Floats, objective: float) -> float:
    """How far the objective lies above a bound on a finite box."""
    rest = Tightener(qp).bound(lb, ub)
    return objective - rest + ROOM * (abs(objective) + abs(rest))
