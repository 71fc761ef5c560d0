"""The rows and the cones of a problem as one matrix, with units that forget the user's."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from boxqp._qp import QP
from boxqp.core._units import natural_units
from boxqp.core.cones._stacking import diagonal_part, stack, telling_entries
from boxqp.core.cones.factors import paired_heads, pairwise
from boxqp.linalg._matrix import Matrix


class Stacked:
    """What depends on P, A and G alone, and so lasts through updates of the vectors.

    Attributes:
        B, magnitudes: A over G, and the same without signs.
        is_constant: The rows of the cones that have no entries.
        unit: Of each variable; zero if it is in none of the matrices.
        stiffness: The size of each entry of Px when every variable is one unit.
        curvature: The typical positive entry on P's diagonal, in units; zero if there is none.
        length: The size of each row's value, likewise. A cone can be scaled
            only as a whole, so its rows share the largest.
    """

    def __init__(self, qp: QP) -> None:
        cones, m = qp.cones, qp.m
        self._sources = qp.P, qp.A, cones.matrix
        A = Matrix.of(sp.csc_array(qp.A.data)) if qp.A.is_dense else qp.A
        self._heads = m + paired_heads(cones)
        self.B = stack(A, cones.matrix)
        self.magnitudes = self.B.with_values(np.abs(self.B.data))
        group = np.append(np.arange(m), m + np.arange(len(cones)).repeat(cones.sizes))
        merged = telling_entries(self.B, group.astype(np.int32), m + len(cones))
        self.unit = natural_units(diagonal_part(qp.P), merged)[: qp.n]
        self.stiffness = qp.P.dot_with_size(self.unit)[1]
        curvatures = (qp.P.diagonal() * self.unit**2)[qp.P.diagonal() > 0]
        self.curvature = float(np.exp(np.log(curvatures).mean())) if len(curvatures) else 0.0
        length = self.magnitudes.dot(self.unit)
        length[m:] = np.maximum.reduceat(length[m:], cones.starts[:-1]).repeat(cones.sizes)
        self.length = length
        self.is_constant = np.bincount(self.B.indices, minlength=self.B.rows)[m:] == 0

    @cached_property
    def factored(self) -> Matrix:
        """B with each cone's two factors in place of its first two rows."""
        combinations = pairwise(self.B.rows, self._heads, 1.0, 1.0, 1.0, -1.0)
        return Matrix.of((combinations @ self.B.to_sparse()).tocsc())

    def serves(self, qp: QP) -> bool:
        return self._sources == (qp.P, qp.A, qp.cones.matrix)
