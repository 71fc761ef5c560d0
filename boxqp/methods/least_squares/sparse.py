"""Sparse Cholesky factors of one face after another, with as little analysis as will do.

The first small faces are ordered by themselves, since they are often the last. After them the
whole matrix is ordered once. A face that is much smaller than the whole still gets a structure of
its own in that order, where the factor is heavy enough to repay it.
"""

import numpy as np

from boxqp.linalg._deadline import Deadline
from boxqp.linalg._elimination import Elimination, adjacency
from boxqp.linalg._matrix import Matrix
from boxqp.linalg._static import StaticFactor
from boxqp.linalg.analysis import analyse, structure_of
from boxqp.linalg.types import Flags, Floats

SMALL_FACE = 0.75  # of all the variables
ORDERED_ALONE = 2  # faces


class SparseFactor:
    def __init__(self) -> None:
        self._whole: StaticFactor | None = None
        self._ordered_alone = 0

    def factorize(self, G: Matrix, deadline: Deadline, shift: Floats, free: Flags) -> bool:
        """Factorize G + diag(shift) on the free rows, and say whether it is definite."""
        self._factor = self._storage(G, free, deadline)
        return self._factor.factorize(G, deadline, shift, free)

    def solve(self, rhs: Floats) -> Floats:
        return self._factor.solve(rhs)

    def _storage(self, G: Matrix, free: Flags, deadline: Deadline) -> StaticFactor:
        small = np.count_nonzero(free) < SMALL_FACE * len(free)
        if self._whole is None:
            if small and self._ordered_alone < ORDERED_ALONE:
                self._ordered_alone += 1
                members = np.flatnonzero(free).astype(np.int32)
                return StaticFactor(analyse(G, deadline, members, uses=1))
            self._whole = StaticFactor(analyse(G, deadline, uses=5))
        whole = self._whole.structure
        if whole.is_simplicial or not small:
            return self._whole
        members = whole.members[free[whole.members]]
        elimination = Elimination(*adjacency(G, members), np.arange(len(members), dtype=np.int32))
        return StaticFactor(structure_of(G, members, elimination, deadline))
