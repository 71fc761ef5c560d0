"""Recognize l1 penalties in a QP that states them with slack variables.

A slack s has a linear cost q > 0, no curvature and no upper bound that can matter, and a larger s
only relaxes its rows. So at a solution it is as small as they allow, and can be eliminated:

- *Single*: l <= a'x + c s <= u with s >= f. The limit that s relaxes moves by c f, and passing it
  costs q / |c| for each unit. If the row's two limits then differ in price, it becomes two rows.
- *Shared*: l - s <= a'x <= u + s, as two rows, with s >= f. With g = max(f, (l - u) / 2), this is
  s = g + dist(a'x, [l - g, u + g]). An absolute value is the case l = u.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp

from boxqp._qp import QP
from boxqp.core.start import COLD, Start
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Flags, Floats


@dataclass(slots=True, eq=False)
class Entries:
    """Entries of A that belong to slacks. A positive one relaxes its row's lower limit."""

    slack: np.ndarray
    row: np.ndarray
    value: Floats

    def __getitem__(self, chosen: Any) -> "Entries":
        return Entries(self.slack[chosen], self.row[chosen], self.value[chosen])

    def limit(self, lower: Floats, upper: Floats) -> Floats:
        """The limit that each entry relaxes."""
        return np.where(self.value > 0, lower[self.row], upper[self.row])


def possible_slacks(qp: QP) -> Flags:
    """The variables whose cost is that of a slack."""
    curved = np.any(qp.P.data, axis=0) if qp.P.is_dense else np.diff(qp.P.indptr) > 0
    return (qp.q > 0) & ~curved & (qp.lb < qp.ub)


def find_slacks(qp: QP, possible: Flags) -> tuple[Entries, Entries, Entries]:
    """The entries of single slacks, and the first and second entries of shared ones."""
    A = qp.A.to_sparse()
    counts = np.diff(A.indptr)

    def entries(count: int, place: int) -> Entries:
        slack = np.flatnonzero(possible & (counts == count))
        return Entries(slack, A.indices[A.indptr[slack] + place], A.data[A.indptr[slack] + place])

    def relaxes(some: Entries) -> Flags:
        return (some.value != 0) & np.isfinite(some.limit(qp.l, qp.u))

    single, first, second = entries(1, 0), entries(2, 0), entries(2, 1)
    single = single[relaxes(single) & np.isfinite(qp.lb[single.slack])]
    single = single[np.unique(2 * single.row + (single.value > 0), return_index=True)[1]]

    sharing = np.bincount(np.concatenate([single.row, first.row, second.row]), minlength=qp.m)
    suits = (sharing == 1) & (np.isinf(qp.l) | np.isinf(qp.u))
    chosen = relaxes(first) & relaxes(second) & suits[first.row] & suits[second.row]
    first, second = first[chosen], second[chosen]
    if len(first.slack):
        rows = A.tocsr()
        one, other = (sp.diags_array(1 / e.value) @ rows[e.row] for e in (first, second))
        chosen = np.diff((one + other).indptr) == 1  # all but the slack cancels
        first, second = first[chosen], second[chosen]
    return single, first, second


class Penalties:
    """The l1 form of a QP, for as long as its matrices and its slacks stay the same."""

    def __init__(self, qp: QP, single: Entries, first: Entries, second: Entries) -> None:
        self._single, self._first, self._second = single, first, second
        self.slacks = np.concatenate([single.slack, first.slack])
        self._kept = kept = np.setdiff1d(np.arange(qp.n), self.slacks, assume_unique=True)
        P = qp.P.data if qp.P.is_dense else qp.P.to_sparse()
        self._P, self._rows = Matrix.of(P[:, kept][kept]), qp.A.to_sparse()[:, kept].tocsr()
        self._origin = np.zeros(0, np.intp)  # the QP's row behind each row of the l1 form
        self._A: Matrix | None = None

    def pose(self, qp: QP) -> QP:
        single, first, second = self._single, self._first, self._second
        shift = np.bincount(single.row, single.value * qp.lb[single.slack], qp.m)
        l, u = qp.l - shift, qp.u - shift
        self._limits = l.copy(), u.copy()
        prices = np.full((2, qp.m), np.inf)  # of passing the lower and the upper limit
        prices[(single.value < 0).astype(int), single.row] = qp.q[single.slack] / abs(single.value)

        low, high = first.limit(l, u) / first.value, -second.limit(l, u) / second.value
        self._floor = floor = np.maximum(qp.lb[first.slack], (low - high) / 2)
        ends = first.value * (low - floor), first.value * np.maximum(high + floor, low - floor)
        l[first.row], u[first.row] = np.minimum(*ends), np.maximum(*ends)
        prices[:, first.row] = qp.q[first.slack] / abs(first.value)

        has_lower = np.isfinite(l)
        split = np.flatnonzero(has_lower & np.isfinite(u) & (prices[0] != prices[1]))
        rows = np.setdiff1d(np.arange(qp.m), second.row, assume_unique=True)
        origin = np.concatenate([rows, split])
        if self._A is None or not np.array_equal(origin, self._origin):
            self._origin, self._A = origin, Matrix.of(self._rows[origin])
        rho = np.concatenate([np.where(has_lower, *prices)[rows], prices[1, split]])
        l, upper = np.concatenate([l[rows], np.full(len(split), -np.inf)]), u[split]
        u[split] = np.inf
        u, kept = np.concatenate([u[rows], upper]), self._kept
        return QP(self._P, qp.q[kept], self._A, l, u, qp.lb[kept], qp.ub[kept], rho=rho)

    def reduce(self, start: Start, posed: QP) -> Start:
        if start.x is None:
            return COLD
        kept, first, second = self._kept, self._first, self._second
        if start.y is None or start.z is None or start.active_bounds is None:
            return Start(start.x[kept])
        y = np.where(start.active_rows != 0, start.y, 0.0)
        y[first.row] -= y[second.row] * second.value / first.value
        y = y[self._origin]
        # A slack off its bound says that its rows are violated, whatever they cost by now.
        loose = np.zeros(len(start.y), bool)
        loose[self._single.row[start.active_bounds[self._single.slack] == 0]] = True
        one_sided = (start.y[first.row] == 0) | (start.y[second.row] == 0)
        loose[first.row] = one_sided & (start.active_bounds[first.slack] == 0)
        y[loose[self._origin] | np.isinf(np.where(y > 0, posed.u, posed.l))] = 0.0
        rows = np.sign(y).astype(np.int8)
        return Start(start.x[kept], y, start.z[kept], rows, start.active_bounds[kept])

    def restore(self, qp: QP, x: Floats, y: Floats, z: Floats) -> tuple[Floats, Floats, Floats]:
        single, first, second = self._single, self._first, self._second
        whole_x, whole_z, values = np.empty(qp.n), np.zeros(qp.n), self._rows @ x
        whole_x[self._kept], whole_z[self._kept] = x, z
        y = np.bincount(self._origin, y, qp.m).astype(float, copy=False)

        def need(some: Entries) -> Floats:
            return (some.limit(*self._limits) - values[some.row]) / some.value

        # What the row's multiplier leaves of the slack's cost holds the slack on its bound.
        cost = qp.q[single.slack]
        unused = np.minimum(-cost - single.value * y[single.row], 0.0)
        held = unused < -1e-14 * cost
        whole_x[single.slack] = qp.lb[single.slack] + ~held * np.maximum(need(single), 0.0)
        whole_z[single.slack] = held * unused

        cost, pull, bound = qp.q[first.slack], first.value * y[first.row], qp.lb[first.slack]
        unused = np.minimum(np.abs(pull) - cost, 0.0)
        unused *= unused < -1e-14 * cost
        held = (self._floor == bound) & (unused < 0)
        both = ~held * unused / 2  # with no bound to take it, the two rows share it
        y[first.row] = (np.minimum(pull, 0.0) + both) / first.value
        y[second.row] = (both - np.maximum(pull, 0.0)) / second.value
        least = np.maximum(self._floor, np.maximum(need(first), need(second)))
        whole_x[first.slack], whole_z[first.slack] = np.where(held, bound, least), held * unused
        return whole_x, y, whole_z
