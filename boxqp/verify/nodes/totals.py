"""A bound for concave costs on totals, such as a plant's output, that sees what makes them up.

Each concave variable keeps the equality that states it as a sum, and all other rows are priced.
For a given total the cheapest items come first, so their cost is convex and piecewise linear in
it. With a concave cost added, the least value lies at a kink or at an end of the total's range.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from boxqp.linalg.types import Floats
from boxqp.verify.bounds import EPSILON
from boxqp.verify.nodes.difference import Difference

LEAST_ITEMS = 3  # in a sum that is worth keeping
MOST_PADDING = 8  # times the variables, when all the sums are as long as the longest


class Priced(NamedTuple):
    """A bound, and the point that reaches it while it ignores the priced rows."""

    bound: float
    x: Floats


class Totals:
    """For a `Difference` whose convex part is linear.

    Attributes:
        kept: The rows that are not priced. If there are none, this adds nothing to the secants.
    """

    def __init__(self, difference: Difference) -> None:
        self._difference, qp, places = difference, difference.convex, difference.places
        self._sizes, rows = qp.A.with_values(np.abs(qp.A.data)), qp.A.to_sparse().tocsr()
        rows.eliminate_zeros()
        taken, lengths = np.zeros(qp.n, bool), np.diff(rows.indptr)
        taken[places], self.kept = True, np.zeros(qp.m, bool)
        sums = {}
        for k, j in enumerate(places):
            for i in qp.A.indices[qp.A.indptr[j] : qp.A.indptr[j + 1]]:
                span = slice(rows.indptr[i], rows.indptr[i + 1])
                members, values = rows.indices[span], rows.data[span]
                others = members != j
                is_sum = qp.l[i] == qp.u[i] and LEAST_ITEMS <= others.sum() < lengths[i]
                fits = lengths[i] * len(places) <= MOST_PADDING * qp.n
                if is_sum and fits and not taken[members[others]].any():
                    own = values[~others][0]
                    sums[k] = members[others], -values[others] / own, qp.u[i] / own
                    taken[members], self.kept[i] = True, True
                    break
        width = max((len(members) for members, _, _ in sums.values()), default=1)
        # Padding names a variable n, which costs nothing. A term without a sum has only padding.
        self._items = np.full((len(places), width), qp.n)
        self._weights = np.ones((len(places), width))
        self._start, self._lengths = qp.lb[places].copy(), np.zeros((len(places), width))
        self._lengths[:, 0] = (qp.ub - qp.lb)[places]
        self._from = np.append(qp.lb, 0.0)
        for k, (members, weights, constant) in sums.items():
            self._items[k, : len(members)], self._weights[k, : len(members)] = members, weights
            self._from[members] = np.where(weights > 0, qp.lb[members], qp.ub[members])
            self._start[k] = constant + weights @ self._from[members]
            self._lengths[k, : len(members)] = np.abs(weights) * (qp.ub - qp.lb)[members]
        self._reach = np.maximum(np.abs(qp.lb), np.abs(qp.ub))

    def price(self, y: Floats, low: Floats, high: Floats) -> Priced:
        """With each term in its range. A multiplier that names a missing limit counts as zero."""
        qp, places, bends, margin = self._difference
        limits = np.where(y > 0, qp.u, qp.l)
        limits[unused := np.isinf(limits) | self.kept] = 0.0
        y = np.where(unused, 0.0, y)
        costs = np.append(qp.q + qp.A.transposed_dot(y), 0.0)
        slopes = costs[self._items] / self._weights
        order = np.argsort(slopes, axis=1)
        items = np.take_along_axis(self._items, order, axis=1)
        slopes, lengths, weights = (
            np.take_along_axis(a, order, axis=1) for a in (slopes, self._lengths, self._weights)
        )
        kinks = self._start[:, None] + np.cumsum(lengths, axis=1)
        before, spent = kinks - lengths, np.cumsum(slopes * lengths, axis=1)
        ends = [np.clip(end, self._start, kinks[:, -1])[:, None] for end in (low, high)]
        at_ends = [(slopes * np.clip(end - before, 0, lengths)).sum(axis=1) for end in ends]
        spent[(kinks < ends[0]) | (kinks > ends[1])] = inf
        totals, spent = np.hstack([*ends, kinks]), np.column_stack([*at_ends, spent])
        spent += totals * (costs[places, None] - bends[:, None] / 2 * totals)
        total = totals[np.arange(len(places)), np.argmin(spent, axis=1)]
        x = np.append(np.where(costs[:-1] > 0, qp.lb, qp.ub), 0.0)
        x[items] = self._from[items] + np.clip(total[:, None] - before, 0, lengths) / weights
        x[places] = total
        value = costs @ x - bends @ total**2 / 2 - y @ limits
        sizes = np.abs(qp.q) + self._sizes.transposed_dot(np.abs(y))
        terms = sizes @ self._reach + bends @ self._reach[places] ** 2 + np.abs(y) @ np.abs(limits)
        return Priced(float(value - margin - 4 * (qp.n + qp.m) * EPSILON * terms), x[:-1])
