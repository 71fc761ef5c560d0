"""Sparse Cholesky factors of one face after another, with as little analysis as will do.

The first analysis covers the variables that are expected to be free, since that is often enough.
Once a face leaves them, the whole matrix is ordered. A face that is much smaller than the whole
still gets a structure of its own in that order, where the factor is heavy enough to repay it.
"""

import numpy as np

from boxqp.linalg._deadline import Deadline
from boxqp.linalg._elimination import Elimination, adjacency
from boxqp.linalg._matrix import Matrix
from boxqp.linalg._static import StaticFactor
from boxqp.linalg.analysis import analyse, structure_of
from boxqp.linalg.types import Flags, Floats

SMALL_FACE = 0.75  # of all the variables
NEARLY_ALL = 0.9
HEAVY = 24  # flops for each entry of the factor


class SparseFactor:
    def __init__(self) -> None:
        self._whole: StaticFactor | None = None
        self._first: StaticFactor | None = None
        self._expected: Flags | bool = False

    def expect(self, free: Flags) -> None:
        if self._first is None:
            self._expected = free

    def factorize(self, G: Matrix, deadline: Deadline, shift: Floats, free: Flags) -> bool:
        """Factorize G + diag(shift) on the free rows, and say whether it is definite."""
        self._factor = self._storage(G, free, deadline)
        return self._factor.factorize(G, deadline, shift, free)

    def solve(self, rhs: Floats) -> Floats:
        return self._factor.solve(rhs)

    def _storage(self, G: Matrix, free: Flags, deadline: Deadline) -> StaticFactor:
        if self._whole is None:
            if self._first is None:
                self._expected = free | self._expected
                members = np.flatnonzero(self._expected).astype(np.int32)
                if len(members) < NEARLY_ALL * len(free):
                    self._first = StaticFactor(analyse(G, deadline, members, uses=2))
            if self._first is not None and not np.count_nonzero(free > self._expected):
                return self._first
            self._first, self._whole = None, StaticFactor(analyse(G, deadline, uses=5))
        small = np.count_nonzero(free) < SMALL_FACE * len(free)
        whole = self._whole.structure
        if whole.flops < HEAVY * whole.entries or not small:
            return self._whole
        members = whole.members[free[whole.members]]
        elimination = Elimination(*adjacency(G, members), np.arange(len(members), dtype=np.int32))
        return StaticFactor(structure_of(G, members, elimination, deadline))
