"""The rows and the cones of a problem as one matrix, with units that forget the user's."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from boxqp._qp import QP
from boxqp.core._units import natural_units
from boxqp.core.cones._stacking import diagonal_part, stack, telling_entries
from boxqp.core.cones.factors import Factors
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Flags, Floats, Ints

MOST_FITS = 12  # each takes off most of what is left, and boosts may span hundreds of binades
SETTLED = 16.0  # the spread of a fit's changes at which another would add little


class Stacked:
    """What depends on P, A and G alone, and so lasts through updates of the vectors.

    Args:
        plain, factored_G: If the cones are boosted, what they were, and their factors' exact rows.

    Attributes:
        sparse_A: A, stored by columns.
        B, magnitudes: A over G, and the same without signs.
        is_constant: The rows of the cones that have no entries.
        unit: Of each variable; zero if it is in none of the matrices.
        stiffness: The size of each entry of Px when every variable is one unit.
        curvature: The typical positive entry on P's diagonal, in units; zero if there is none.
        length: The size of each row's value, likewise. A cone can be scaled
            only as a whole, so its rows share the largest.
        rest_length: That of each cone's rows apart from its factors.
    """

    def __init__(
        self, qp: QP, plain: "Stacked | None" = None, factored_G: Matrix | None = None
    ) -> None:
        cones, m = qp.cones, qp.m
        self._sources = qp.P, qp.A, cones.matrix
        self.sparse_A = Matrix.of(sp.csc_array(qp.A.data)) if qp.A.is_dense else qp.A
        self.B = telling = stack(self.sparse_A, cones.matrix)
        self.magnitudes = self.B.with_values(np.abs(self.B.data))
        if plain is None or factored_G is None:
            self.factors = Factors(cones)
        else:
            self.factors, self.factored_G = plain.factors, factored_G
            telling = self.factored
        group = np.append(np.arange(m), m + np.arange(len(cones)).repeat(cones.sizes))
        self.unit = _fit_units(qp.P, telling, group.astype(np.int32), MOST_FITS if plain else 1)
        if plain is not None:
            self.unit *= self._drift_from(plain, group)
        self.stiffness = qp.P.dot_with_size(self.unit)[1]
        curvatures = (qp.P.diagonal() * self.unit**2)[qp.P.diagonal() > 0]
        self.curvature = float(np.exp(np.log(curvatures).mean())) if len(curvatures) else 0.0
        length, heads = self.magnitudes.dot(self.unit), cones.starts[:-1]
        self.rest_length = np.maximum.reduceat(length[m:] * self.factors.is_rest, heads)
        length[m:] = np.maximum.reduceat(length[m:], heads).repeat(cones.sizes)
        self.length = length
        self.is_constant = np.bincount(self.B.indices, minlength=self.B.rows)[m:] == 0

    def _drift_from(self, plain: "Stacked", group: np.ndarray) -> Floats:
        """What gives the squared variables of each separate block the units that they had.

        Nothing else ties one block's units to another's, so a boost would move them at random.
        """
        B, n, curved = self.B, len(self.unit), np.flatnonzero(self._sources[0].diagonal())
        columns, objective = entry_columns(B), n + group[-1] + 1
        ends = np.append(columns, curved), np.append(n + group[B.indices], 0 * curved + objective)
        links = sp.coo_array((np.ones(len(ends[0])), ends), shape=(objective + 1, objective + 1))
        blocks = connected_components(links, directed=False)[1][:n]
        in_rotated = np.isin(group, self.sparse_A.rows + self.factors.rotated).astype(float)
        squared = plain.is_in_no_factor & (plain.magnitudes.transposed_dot(in_rotated) > 0)
        squared &= (plain.unit > 0) & (self.unit > 0)
        drifts = np.log2(plain.unit[squared] / self.unit[squared])
        total, count = (np.bincount(blocks[squared], v, objective + 1) for v in (drifts, None))
        return np.exp2(np.round(total / np.maximum(count, 1)))[blocks]

    @cached_property
    def factored_G(self) -> Matrix:
        """G with each cone's factors in place of their two rows."""
        return self.factors.of_rows(self._sources[2])

    @cached_property
    def factored(self) -> Matrix:
        """A over that."""
        return stack(self.sparse_A, self.factored_G)

    @cached_property
    def is_fixed_factor(self) -> Flags:
        """The rows of `factored_G` that have no entries."""
        return np.bincount(self.factored_G.indices, minlength=self.factored_G.rows) == 0

    @cached_property
    def is_in_no_factor(self) -> Flags:
        """The variables that are in neither factor of any rotated cone."""
        heads = np.zeros(self.B.rows)
        heads[self.sparse_A.rows + self.factors.heads[self.factors.rotated]] = 1.0
        return self.magnitudes.transposed_dot(heads) == 0

    def serves(self, qp: QP) -> bool:
        return self._sources == (qp.P, qp.A, qp.cones.matrix)


def _fit_units(P: Matrix, B: Matrix, group: np.ndarray, fits: int) -> Floats:
    """Each fit starts from the units of the last. The rows of a group share one scale."""
    diagonal, unit = diagonal_part(P), np.ones(B.columns)
    for left in reversed(range(fits)):
        change = natural_units(diagonal, telling_entries(B, group, group[-1] + 1))[: len(unit)]
        unit *= change
        if not left or change.max() <= SETTLED * change.min(initial=np.inf, where=change > 0):
            break
        diagonal = diagonal.with_values(diagonal.data * change**2)
        B = B.with_values(B.data * change[entry_columns(B)])
    return unit


def entry_columns(matrix: Matrix) -> Ints:
    """The column of each stored entry."""
    return np.arange(matrix.columns, dtype=np.int32).repeat(np.diff(matrix.indptr))
