"""Find the variables that do nothing in the cones but bound one norm, or one sum of squares."""

from copy import copy

import numpy as np

from boxqp._qp import QP
from boxqp.core.cones.factors import Factors
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Flags, Floats, Ints


class Epigraphs:
    """At most one variable t for each cone, which P ties to no other. It depends on P, A and G.

    Either t is alone in v0, or the cone is rotated, t is in one factor and the other is constant.

    Args:
        in_rows: In how many rows of A each variable must be.

    Attributes:
        cones, own, coefficient: The cones that have one, their t, and its coefficient in v0.
        twin: Their `Factors.twins`.
        heads, seconds: The rows v0 and v1.
        is_alone: Whether v0 has no other variable.
    """

    def __init__(self, qp: QP, factors: Factors, in_rows: int) -> None:
        G, count = qp.cones.matrix, len(qp.cones)
        is_head = np.zeros(G.rows, bool)
        is_head[factors.heads[qp.cones.sizes > 1]] = True
        entries = np.flatnonzero(is_head[G.indices] & (G.data != 0))
        own, heads = np.searchsorted(G.indptr, entries, "right") - 1, G.indices[entries]
        cones = np.searchsorted(factors.heads, heads)
        is_alone = np.bincount(cones, minlength=count)[cones] == 1
        twin, uses = factors.twins, entries_by_column(G)[own]
        fits = np.where(twin[cones] != 0, uses == 2, is_alone & (uses == 1))
        fits &= entries_by_column(qp.A)[own] == in_rows
        fits &= entries_by_column(qp.P)[own] == (qp.P.diagonal()[own] != 0)
        self.cones, places = np.unique(cones[fits], return_index=True)
        places = np.flatnonzero(fits)[places]
        self.own, self.coefficient = own[places], G.data[entries[places]]
        self.twin, self.is_alone = twin[self.cones], is_alone[places]
        self.heads, self.seconds = heads[places], factors.seconds[self.cones]

    def among(self, chosen: Flags) -> "Epigraphs":
        some = copy(self)
        vars(some).update({name: values[chosen] for name, values in vars(self).items()})
        return some

    def is_unhindered(self, qp: QP) -> Flags:
        """Whether t's bounds leave it every value that its cone does."""
        ends = self.coefficient * qp.lb[self.own], self.coefficient * qp.ub[self.own]
        least = np.where(self.is_alone, self.least_heads(qp.cones.h), -np.inf)
        return (np.minimum(*ends) <= least) & (np.maximum(*ends) == np.inf)

    def least_heads(self, h: Floats) -> Floats:
        """The least values of G's head rows that the cones allow."""
        return -(h[self.heads] + self.twin * h[self.seconds]) / (1 + np.abs(self.twin))

    def fixed_factors(self, h: Floats) -> Floats:
        return h[self.heads] - self.twin * h[self.seconds]


def entries_by_column(matrix: Matrix) -> Ints:
    if matrix.is_dense:
        return np.count_nonzero(matrix.data, axis=0)
    return np.diff(np.append(0, np.cumsum(matrix.data != 0))[matrix.indptr])
