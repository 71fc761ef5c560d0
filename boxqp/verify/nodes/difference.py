"""The objective as a convex one less a sum of squares, with as few squares as can be had cheaply.

Each connected block of P is taken alone, in units of its variables' ranges. A small or dense block
gives a square for each negative eigenvalue. In a large one, the negative curvature is sought in the
Schur complement of a few variables. Failing that, the diagonal is raised until it dominates.
"""

from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from boxqp._qp import QP
from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Floats, Ints, Longs
from boxqp.verify.bounds import EPSILON
from boxqp.verify.nodes._tightening import by_columns
from boxqp.verify.nodes.curved_few import SHIFT, curved_few

SMALL_BLOCK = 100
MOST_DENSE = 1200  # a larger eigendecomposition could overrun the time limit
FEW_SQUARES = 50
NARROWEST = 1e-6  # of the widest range in a block, as a unit


class Difference(NamedTuple):
    """The objective is at least that of `convex`, less `margin` and bends @ x[places]**2 / 2.

    `convex` has the problem's variables and rows, and then one of each for every square of a sum.
    """

    convex: QP
    places: Ints
    bends: Floats
    margin: float


def as_difference(qp: QP, deadline: Deadline) -> Difference:
    """The bounds are finite."""
    P, parts = by_columns(qp.P), _Parts(qp)
    column = np.repeat(np.arange(qp.n), np.diff(P.indptr))
    coupled = np.zeros(qp.n, bool)
    coupled[column[(P.indices != column) & (P.data != 0)]] = True
    diagonal = np.where(coupled, 0.0, P.diagonal())
    parts.bends = np.maximum(-diagonal, 0)
    alone = np.flatnonzero(diagonal > 0)
    parts.entries.append((alone, alone, diagonal[alone]))
    if coupled.sum() > SMALL_BLOCK // 4:
        from scipy.sparse.csgraph import connected_components  # slow to import

        whole = P.to_sparse()
        labels = connected_components(whole, connection="strong")[1]
        members = np.flatnonzero(coupled)
        members = members[np.argsort(labels[members], kind="stable")]
        whole = whole[members][:, members]
        ends = [0, *(1 + np.flatnonzero(np.diff(labels[members]))), len(members)]
        for first, last in pairwise(ends):
            deadline.check()
            parts.add_block(members[first:last], whole[first:last, first:last], deadline)
    elif coupled.any():
        members = np.flatnonzero(coupled)
        parts.add_block(members, P.to_sparse()[members][:, members], deadline)
    return parts.assemble()


class _Parts:
    def __init__(self, qp: QP) -> None:
        self.qp, self.bends, self.margin = qp, np.zeros(qp.n), 0.0
        self.entries: list[tuple[Longs, Longs, Floats]] = []
        self.squares: list[tuple[Longs, Floats]] = []
        self._reach = np.maximum(np.abs(qp.lb), np.abs(qp.ub))

    def _units(self, members: Longs) -> Floats:
        widths = self.qp.ub[members] - self.qp.lb[members]
        return np.maximum(widths, NARROWEST * widths.max() or 1.0)

    def add_block(self, members: Longs, block: Any, deadline: Deadline) -> None:
        size = len(members)
        is_dense = size <= SMALL_BLOCK or (size <= MOST_DENSE and 4 * block.nnz > size**2)
        if is_dense:
            self._add_by_eigenvalues(members, block.toarray())
            return
        if (found := curved_few(block, FEW_SQUARES, deadline)) is not None:
            convex, few, directions = found
            self.squares += [(members[few], direction) for direction in directions]
            reach = self._reach[members]
            self.margin += ((len(few) + 4) * EPSILON + 2 * SHIFT) * float(
                reach @ (abs(convex) @ reach)
            )
        else:
            unit = self._units(members)
            others = (abs(block) @ unit) / unit - np.abs(block.diagonal())
            self.bends[members] = raised = np.maximum(others * (1 + 1e-9) - block.diagonal(), 0)
            convex = block + sp.diags_array(raised)
            self.margin += EPSILON * float(np.abs(convex.diagonal()) @ self._reach[members] ** 2)
        convex = convex.tocoo()
        self.entries.append((members[convex.row], members[convex.col], convex.data))

    def _add_by_eigenvalues(self, members: Longs, block: Floats) -> None:
        size, reach = len(members), self._reach[members]
        unit = self._units(members)
        values, vectors = np.linalg.eigh(block * np.outer(unit, unit))
        noise = size * EPSILON * np.abs(values).max()
        rows = (vectors * np.sqrt(np.abs(values))).T / unit
        rising, falling = rows[values > noise], rows[values < -noise]
        if len(falling) > max(FEW_SQUARES, size // 4):
            self.bends[members] = raised = -values[0] / unit**2
            convex, falling = block + np.diag(raised), falling[:0]
            self.margin += 2 * noise * float(((reach / unit) ** 2).sum())
        else:
            convex = rising.T @ rising
            error = np.abs(block - convex + falling.T @ falling) + 4 * EPSILON * np.abs(block)
            self.margin += float(reach @ error @ reach)
            self.margin += len(rising) * EPSILON * float(((np.abs(rising) @ reach) ** 2).sum())
        row, column = np.nonzero(convex)
        self.entries.append((members[row], members[column], convex[row, column]))
        self.squares += [(members, direction) for direction in falling]

    def assemble(self) -> Difference:
        qp, extra = self.qp, len(self.squares)
        n, own = qp.n + extra, np.flatnonzero(self.bends)
        row, column, value = (np.concatenate(part) for part in zip(*self.entries, strict=True))
        P, A = Matrix.of(sp.csc_array((value, (row, column)), shape=(n, n))), by_columns(qp.A)
        low = high = zeros = np.zeros(extra)
        lengths = np.array([np.abs(direction).max() for _, direction in self.squares])
        if extra:
            start = np.cumsum([0, *(len(members) for members, _ in self.squares)])
            index, value = (np.concatenate(part) for part in zip(*self.squares, strict=True))
            value /= np.repeat(lengths, np.diff(start))
            V = sp.csr_array((value, index, start), shape=(extra, qp.n))
            middle, spread = V @ ((qp.lb + qp.ub) / 2), abs(V) @ ((qp.ub - qp.lb) / 2)
            size = abs(V) @ self._reach
            spread += qp.n * EPSILON * size
            low, high = middle - spread, middle + spread
            self.margin += 4 * EPSILON * float(((lengths * size) ** 2).sum())
            A = Matrix.of(sp.block_array([[A.to_sparse(), None], [V, -sp.eye_array(extra)]]))
        l, u = np.append(qp.l, zeros), np.append(qp.u, zeros)
        lb, ub = np.append(qp.lb, low), np.append(qp.ub, high)
        places = np.append(own, np.arange(qp.n, n)).astype(np.int32)
        convex = QP(by_columns(P), np.append(qp.q, zeros), by_columns(A), l, u, lb, ub)
        return Difference(convex, places, np.append(self.bends[own], lengths**2), self.margin)
