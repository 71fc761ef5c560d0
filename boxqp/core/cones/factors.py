"""A cone as a product: a b >= r'r, for a = v0 + v1, b = v0 - v1 and the other rows r.

That is how x'x <= t is stated, with a = t and b = 1. In v0 and v1 the smaller factor is hidden by
the rounding of the larger, so what must be exact is done on the factors. A boost k states the same
set with a / k and k b.
"""

import numpy as np
import scipy.sparse as sp

from boxqp.core.cones._product import tail_norms
from boxqp.inputs.cones import Cones
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Floats

LAST_DIGITS = 1e-15  # of the larger factor: what rounding the rows does to the smaller


class Factors:
    """Which rows make the factors.

    Attributes:
        heads, seconds: Each cone's rows v0 and v1. They are the same in a cone of one row.
        is_rest: Which rows are r.
        rotated: The cones whose factors share no variable, so that their sizes can drift apart.
            Any of their rows may be v1.
        twins: 1 in a rotated cone whose b is constant, -1 if its a is, and otherwise 0.
    """

    def __init__(self, cones: Cones) -> None:
        self._starts, self.heads = cones.starts, cones.starts[:-1]
        self._paired = cones.sizes > 1
        self.seconds = self.heads + self._paired
        # Under random weights, only rows that are the same have the same sum.
        weights = np.random.default_rng(0).uniform(1, 2, cones.matrix.columns)
        sums, marks = cones.matrix.dot_with_size(weights)
        is_twin = (marks == marks[self.heads].repeat(cones.sizes)) & (marks > 0)
        is_twin[self.heads] = False
        twins = np.flatnonzero(is_twin)[::-1]
        owners = np.searchsorted(cones.starts, twins, "right") - 1
        self.seconds[owners] = twins
        self.is_rest = np.ones(len(cones.h), bool)
        self.is_rest[self.heads] = self.is_rest[self.seconds] = False
        self.rotated = np.flatnonzero(
            (np.bincount(owners, None, len(cones)) > 0) & (cones.sizes > 2)
        )
        first, second = sums[self.heads[self.rotated]], sums[self.seconds[self.rotated]]
        self.twins = np.zeros(len(cones))
        self.twins[self.rotated] = (first == second) * 1.0 - (first == -second)

    def of(self, v: Floats, weight: float = 1.0) -> Floats:
        """v with a and b, times the weight, in place of v0 and v1. A weight of 1/2 undoes it."""
        first, second, factors = self.heads[self._paired], self.seconds[self._paired], v.copy()
        factors[first] = weight * (v[first] + v[second])
        factors[second] = weight * (v[first] - v[second])
        return factors

    def of_rows(self, G: Matrix) -> Matrix:
        return Matrix.of((self.matrix() @ G.to_sparse()).tocsc())

    def matrix(self, weight: float = 1.0) -> sp.csr_array:
        """The matrix that does what `of` does."""
        first, second = self.heads[self._paired], self.seconds[self._paired]
        others = np.delete(np.arange(self._starts[-1]), np.append(first, second))
        rows = np.concatenate([others, first, first, second, second])
        columns = np.concatenate([others, first, second, first, second])
        signs = np.repeat([1.0, weight, -weight], [len(others), 3 * len(first), len(first)])
        return sp.csr_array((signs, (rows, columns)))

    def scales(self, boosts: Floats | float) -> Floats:
        """What the boosts multiply each of the factors and the other rows by."""
        scales = np.ones(self._starts[-1])
        scales[self.heads], scales[self.seconds] = 1 / boosts, boosts
        return scales

    def rest_norms(self, v: Floats) -> Floats:
        """norm(r) in each cone."""
        rest = v.copy()
        rest[self.seconds] = 0.0
        return tail_norms(rest, self._starts)

    def boosted(self, v: Floats, boosts: Floats) -> Floats:
        """v, which lies in the cones, under the boosts. A multiplier takes their inverses.

        A factor that was rounded away is found again from a b = r'r.
        """
        moved, rest = np.flatnonzero(boosts != 1), self.rest_norms(v)
        first, second, v = self.heads[moved], self.seconds[moved], v.copy()
        pair = np.array([v[first] + v[second], v[first] - v[second]])
        larger = pair.max(axis=0)
        least = rest[moved] * np.divide(rest[moved], larger, out=0 * larger, where=larger > 0)
        pair = np.where(pair <= least + LAST_DIGITS * larger, least, pair)
        a, b = pair[0] / boosts[moved], pair[1] * boosts[moved]
        v[first], v[second] = (a + b) / 2, (a - b) / 2
        return v
