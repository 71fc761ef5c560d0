"""Turn the rows of one entry into bounds, in a problem with cones.

Modelling languages state most bounds that way. Unlike presolve, this keeps every variable, so the
cones stay as they are. Each bound hands its multiplier back to the row that set it.
"""

import numpy as np

from boxqp._qp import QP
from boxqp.core.candidate import Candidate, Claim
from boxqp.core.cones.frames import Frame
from boxqp.core.start import Start
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Floats


class SingleRows:
    """What depends on A alone: the rows of one entry, their columns and entries, and the rest."""

    def __init__(self, A: Matrix) -> None:
        self.source = self.rest = A
        entries = A.to_sparse()
        nonzero = entries.data != 0
        is_single = np.bincount(entries.indices[nonzero], minlength=A.rows) == 1
        places = np.flatnonzero(is_single[entries.indices] & nonzero)
        self.rows, self.entries = entries.indices[places], entries.data[places]
        self.columns = np.searchsorted(entries.indptr, places, "right") - 1
        self.kept = np.flatnonzero(~is_single)
        if len(places):
            self.rest = Matrix.of(entries[self.kept])


class BoundsForm:
    """The problem without its single rows, and the ways there and back."""

    def __init__(self, qp: QP, singles: SingleRows) -> None:
        self._qp, self._singles = qp, singles
        rows, columns, kept = singles.rows, singles.columns, singles.kept
        ends = qp.l[rows] / singles.entries, qp.u[rows] / singles.entries
        lower, upper, lb, ub = np.minimum(*ends), np.maximum(*ends), qp.lb.copy(), qp.ub.copy()
        np.maximum.at(lb, columns, lower)
        np.minimum.at(ub, columns, upper)
        self._posed = qp.replace(A=singles.rest, l=qp.l[kept], u=qp.u[kept], lb=lb, ub=ub)
        # For each variable, which of the single rows set its lower and its upper bound, or -1.
        self._owners = np.full((2, qp.n), -1)
        for owners, limits, new, old in zip(
            self._owners, (lower, upper), (lb, ub), (qp.lb, qp.ub), strict=True
        ):
            setters = np.flatnonzero((limits == new[columns]) & (limits != old[columns]))
            owners[columns[setters]] = setters

    def pose(self) -> QP:
        return self._posed

    def reduce(self, start: Start) -> Start:
        if start.y is None or start.z is None:
            return start
        assert start.active_rows is not None and start.active_bounds is not None
        singles = self._singles
        z, sides = start.z.copy(), start.active_bounds.copy()
        np.add.at(z, singles.columns, singles.entries * start.y[singles.rows])
        row_sides = start.active_rows[singles.rows] * np.sign(singles.entries)
        sides[singles.columns[row_sides != 0]] = row_sides[row_sides != 0]
        kept = singles.kept
        return Start(start.x, start.y[kept], z, start.active_rows[kept], sides, w=start.w)

    def restore(self, frame: Frame, candidate: Candidate) -> Candidate:
        """`frame` is one of the posed problem."""
        y, z = self._handed_back(candidate.y, candidate.z)
        proof, posed = candidate.proof, self._posed
        if proof is not None and candidate.claim is Claim.INFEASIBLE:
            of_rows, w = proof[: posed.m], proof[posed.m :]
            stacked = frame.under(candidate.boosts).stacked
            force = stacked.factored.transposed_dot(np.append(-of_rows, stacked.factors.of(w, 0.5)))
            proof = np.append(self._handed_back(of_rows, force)[0], w)
        return candidate._replace(y=y, z=z, proof=proof)

    def _handed_back(self, kept_y: Floats, z: Floats) -> tuple[Floats, Floats]:
        singles, y = self._singles, np.zeros(self._qp.m)
        owners = np.where(z > 0, self._owners[1], self._owners[0])
        moved = (owners >= 0) & (z != 0)
        y[singles.kept] = kept_y
        y[singles.rows[owners[moved]]] = z[moved] / singles.entries[owners[moved]]
        return y, np.where(moved, 0.0, z)


class BoundsReader:
    """Finds the form, and keeps what it found while A stays."""

    def __init__(self) -> None:
        self._singles: SingleRows | None = None

    def read(self, qp: QP) -> BoundsForm | None:
        """None also if the new bounds cross: the rows then have to prove the conflict."""
        if self._singles is None or self._singles.source is not qp.A:
            self._singles = SingleRows(qp.A)
        if not len(self._singles.rows):
            return None
        form = BoundsForm(qp, self._singles)
        return None if form.pose().crossed() else form
