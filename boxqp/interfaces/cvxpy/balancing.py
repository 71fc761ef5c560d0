"""State the cone of a capped square in the units of its cap.

CVXPY writes x'x <= t as the cone (1 + t, 1 - t, 2x). If t is 1e-8 or 1e8, the first two entries
agree to eight digits, and a tolerance on them leaves t wholly uncertain. But (a + b, a - b, w) is
in the cone just if 4ab >= w'w, so a may be multiplied and b divided by any k > 0. Where the model
caps t, we choose the k that makes them alike at the cap.
"""

from typing import Any

import numpy as np
import scipy.sparse as sp

from boxqp.linalg.types import Floats, Ints


class Boost:
    """For some cones, given by their first rows, the factor k. It is a power of two."""

    def __init__(self, heads: Ints, factors: Floats) -> None:
        self.heads, self.factors = heads[factors != 1], factors[factors != 1]

    def equals(self, other: "Boost") -> bool:
        return np.array_equal(self.heads, other.heads) and np.array_equal(
            self.factors, other.factors
        )

    def apply(self, rows: Any) -> Any:
        """The boosted rows of G or h. The map is symmetric, so it also restores duals."""
        if not len(self.heads):
            return rows
        count, size = len(self.heads), rows.shape[0]
        first, second = (
            sp.csr_array((np.ones(count), (np.arange(count), self.heads + shift)), (count, size))
            for shift in (0, 1)
        )
        others = sp.eye_array(size, format="csr") - first.T @ first - second.T @ second
        # Sum and difference come first: in a single matrix, k + 1/k would round the smaller away.
        a = sp.diags_array(self.factors / 2) @ ((first + second) @ rows)
        b = sp.diags_array(0.5 / self.factors) @ ((first - second) @ rows)
        return others @ rows + first.T @ (a + b) + second.T @ (a - b)

    def restore(self, multipliers: Any) -> Floats:
        """The cones' multipliers as one vector, for the cones as CVXPY states them."""
        return np.zeros(0) if multipliers is None else self.apply(np.concatenate(multipliers))


NO_BOOST = Boost(np.zeros(0, np.int32), np.zeros(0))


class CappedSquares:
    """Finds the cones where one of a and b is constant and the other is a capped variable t.

    Such a t stands in no other cone, and only in rows that limit a sum of its like from above.

    Args:
        G, sizes: The cones' rows, in CSR form, and how many each has.
        inequalities: The rows that, with their constants, are nonnegative.
        is_tied: For each variable, whether it has a cost or stands in another row.
    """

    def __init__(self, G: Any, sizes: Any, inequalities: Any, is_tied: Any) -> None:
        heads = (np.cumsum(sizes) - sizes)[sizes > 2]
        lengths = np.diff(G.indptr)
        heads = heads[(lengths[heads] == 1) & (lengths[heads + 1] == 1)]
        top, below = G.indptr[heads], G.indptr[heads + 1]
        columns, slopes = G.indices[top], G.data[top]
        fits = (columns == G.indices[below]) & (slopes == np.abs(G.data[below]))
        fits &= (np.bincount(G.indices, minlength=G.shape[1])[columns] == 2) & ~is_tied[columns]
        is_square = np.zeros(G.shape[1], dtype=bool)
        is_square[columns[fits]] = True

        entries = inequalities.tocoo()
        spoils = ~is_square[entries.col] | (entries.data > 0)
        in_cap = np.bincount(entries.row, spoils, inequalities.shape[0])[entries.row] == 0
        is_square[entries.col[~in_cap]] = False
        fits &= is_square[columns]
        self._heads, self._columns, self._slopes = heads[fits], columns[fits], slopes[fits]
        self._signs = np.sign(G.data[below[fits]])  # 1 where t is in a, and -1 where it is in b
        self._rows, self._capped = entries.row[in_cap], entries.col[in_cap]
        self._shares = -1 / (entries.data[in_cap] * np.diff(inequalities.indptr)[self._rows])
        self._n = G.shape[1]

    def boost(self, h: Floats, constants: Floats) -> Boost:
        """The boost for these constants of the cones and of the inequalities."""
        if not len(self._heads):
            return NO_BOOST
        caps = np.full(self._n, np.inf)
        np.minimum.at(caps, self._capped, constants[self._rows] * self._shares)
        fixed = (h[self._heads] - self._signs * h[self._heads + 1]) / 2
        with np.errstate(all="ignore"):
            exponents = np.round(np.log2(fixed / (self._slopes * caps[self._columns])) / 2)
        exponents = np.where(np.isfinite(exponents), exponents, 0.0)
        return Boost(self._heads, np.exp2(self._signs * exponents))
