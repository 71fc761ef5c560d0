"""Polynomials of degree two, and their conversion to arrays."""

from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
import scipy.sparse as sp

from boxqp.linalg.types import Floats

Linear = dict[int, float]  # coefficients by variable number

# From this share of nonzeros on, BLAS multiplies two matrices faster than the sparse code does.
_DENSE_SHARE = 0.1


class Polynomial:
    """constant + linear'x + sum of w x[i] x[j] over `pairs` + sum of w a(x) b(x) over `products`.

    The factors a and b are polynomials of degree one, and are the same object in a square.
    """

    __slots__ = ("constant", "linear", "pairs", "products")

    def __init__(self) -> None:
        self.constant = 0.0
        self.linear: Linear = {}
        self.pairs: list[tuple[float, int, int]] = []
        self.products: list[tuple[float, Polynomial, Polynomial]] = []

    def degree(self) -> int:
        """The highest degree among the terms, even if they are zero or cancel."""
        return 2 if self.pairs or self.products else 1 if self.linear else 0

    def add(self, weight: float, other: "Polynomial") -> None:
        self.constant += weight * other.constant
        linear = self.linear
        for j, coefficient in other.linear.items():
            linear[j] = linear.get(j, 0.0) + weight * coefficient
        self.pairs += [(weight * w, i, j) for w, i, j in other.pairs]
        self.products += [(weight * w, a, b) for w, a, b in other.products]


@dataclass(frozen=True, slots=True, eq=False)
class Affine:
    """The vector `matrix @ x + constants`."""

    matrix: Any
    constants: Floats


@dataclass(frozen=True, slots=True, eq=False)
class Quadratic:
    """x'(pairs)x + linear'x + constant + the sum of weights * left(x) * right(x).

    `left` is `right` if every product is a square.
    """

    pairs: Any
    linear: Floats
    constant: float
    weights: Floats
    left: Affine
    right: Affine

    def multiply_out(self) -> tuple[Any, Floats, float]:
        """P, q and r of x'Px/2 + q'x + r."""
        w, left, right = self.weights, self.left, self.right
        half = self.pairs
        if len(w):
            half = half + _weighted_product(left.matrix, w, right.matrix)
        q = self.linear + (w * right.constants) @ left.matrix + (w * left.constants) @ right.matrix
        return half + half.T, q, self.constant + float(w @ (left.constants * right.constants))


def as_affine(rows: list[Polynomial], columns: Any) -> Affine:
    """Polynomials of degree one as rows. `columns` holds the column of each variable number."""
    terms = [row.linear for row in rows]
    starts = np.cumsum([0, *map(len, terms)])
    numbers = np.fromiter(chain.from_iterable(terms), np.intp, starts[-1])
    entries = np.fromiter(chain.from_iterable(map(dict.values, terms)), float, starts[-1])
    matrix = sp.csr_array((entries, columns[numbers], starts), shape=(len(rows), len(columns)))
    matrix.eliminate_zeros()
    matrix.sort_indices()
    return Affine(matrix, np.array([row.constant for row in rows], dtype=float))


def as_quadratic(polynomial: Polynomial, sign: int, columns: Any) -> Quadratic:
    """`sign` times a polynomial."""
    n, products = len(columns), polynomial.products
    w, i, j = np.fromiter(chain.from_iterable(polynomial.pairs), float).reshape(-1, 3).T
    places = columns[i.astype(np.intp)], columns[j.astype(np.intp)]
    left = right = as_affine([a for _, a, _ in products], columns)
    if any(a is not b for _, a, b in products):
        right = as_affine([b for _, _, b in products], columns)
    return Quadratic(
        sp.csr_array((sign * w, places), shape=(n, n)),
        sign * as_affine([polynomial], columns).matrix.toarray()[0],
        sign * polynomial.constant,
        sign * np.array([weight for weight, _, _ in products], dtype=float),
        left,
        right,
    )


def _weighted_product(left: Any, weights: Floats, right: Any) -> Any:
    """left' diag(weights) right, as a CSR array."""
    if min(left.nnz, right.nnz) > _DENSE_SHARE * left.shape[0] * left.shape[1]:
        return sp.csr_array((left.toarray().T * weights) @ right.toarray())
    return (left.T @ (sp.diags_array(weights) @ right)).tocsr()
