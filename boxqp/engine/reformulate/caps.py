"""Take out a variable that only passes a row's limit on to a cone.

A modelling language states norm(v) <= t as the cone (s, v) and the row s <= t. A larger s costs
nothing and widens the cone, so the row may as well hold with equality, which gives s.
"""

import numpy as np
import scipy.sparse as sp

from boxqp._qp import QP
from boxqp.core.candidate import Candidate, Claim
from boxqp.core.cones.factors import Factors
from boxqp.core.start import Start
from boxqp.engine.reformulate.epigraphs import Epigraphs, entries_by_column
from boxqp.inputs.cones import Cones, with_offsets
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Flags, Floats


class _Links:
    """The matrices without the variables s and their rows.

    Attributes:
        own, rows, entries: Each s, its row, and its entry there.
        rests: Those rows without s, over that entry.
    """

    def __init__(self, qp: QP, own: np.ndarray, rows: np.ndarray, entries: Floats) -> None:
        self.own, self.rows, self.entries = own, rows, entries
        self.kept = kept = np.delete(np.arange(qp.n), own)
        self.kept_rows = np.delete(np.arange(qp.m), rows)
        A, G = qp.A.to_sparse()[:, kept].tocsr(), qp.cones.matrix.to_sparse()
        self.rests, self.of_own = sp.diags_array(1 / entries) @ A[rows], G[:, own]
        self.P = Matrix.of(qp.P.to_sparse()[:, kept][kept])
        self.A = Matrix.of(A[self.kept_rows].tocsc())
        self.cones = Cones(G[:, kept] - self.of_own @ self.rests, None, qp.cones.sizes)


class CapForm:
    """A `Reformulation` without those variables and rows."""

    def __init__(self, qp: QP, links: _Links) -> None:
        self._qp, self._links = qp, links
        l, u = qp.l[links.rows], qp.u[links.rows]
        self._limits = np.where(u < np.inf, u, l) / links.entries

    def pose(self) -> QP:
        qp, links = self._qp, self._links
        kept, rows = links.kept, links.kept_rows
        cones = with_offsets(links.cones, qp.cones.h + links.of_own @ self._limits)
        limits = {"l": qp.l[rows], "u": qp.u[rows], "lb": qp.lb[kept], "ub": qp.ub[kept]}
        return qp.replace(P=links.P, q=qp.q[kept], A=links.A, cones=cones, **limits)

    def reduce(self, start: Start) -> Start:
        kept, rows = self._links.kept, self._links.kept_rows
        if start.x is None:
            return start
        if start.y is None or start.z is None:
            return Start(start.x[kept], near=start.near)
        assert start.active_rows is not None and start.active_bounds is not None
        active = start.active_rows[rows], start.active_bounds[kept]
        return Start(start.x[kept], start.y[rows], start.z[kept], *active, w=start.w)

    def restore(self, candidate: Candidate) -> Candidate:
        """The candidate's multipliers must be those of the cones without boosts."""
        assert candidate.w is not None
        proof, m, z = candidate.proof, len(candidate.y), np.zeros(self._qp.n)
        if proof is not None and candidate.claim is Claim.INFEASIBLE:
            proof = np.append(self._multipliers(proof[:m], proof[m:]), proof[m:])
        elif proof is not None:
            proof = self._values(proof, 0.0)
        z[self._links.kept] = candidate.z
        x, y = self._values(candidate.x, self._limits), self._multipliers(candidate.y, candidate.w)
        return candidate._replace(x=x, y=y, z=z, proof=proof)

    def _values(self, kept: Floats, limits: Floats | float) -> Floats:
        x, links = np.zeros(self._qp.n), self._links
        x[links.kept], x[links.own] = kept, limits - links.rests @ kept
        return x

    def _multipliers(self, kept: Floats, w: Floats) -> Floats:
        y, links = np.zeros(self._qp.m), self._links
        y[links.kept_rows], y[links.rows] = kept, (w @ links.of_own) / links.entries
        return y


class _Caps:
    """The variables s whose row has no other, but has one that is in no other constraint.

    Only then may the cone turn out to be a square.
    """

    def __init__(self, qp: QP, found: Epigraphs, has_private: Flags) -> None:
        columns = qp.A.to_sparse()[:, found.own]
        columns.eliminate_zeros()
        rows = columns.indices
        fits = (has_private & (np.bincount(rows, minlength=qp.m) == 1))[rows]
        self.found, self.rows, self.entries = found.among(fits), rows[fits], columns.data[fits]


def _find_caps(qp: QP, factors: Factors) -> _Caps | None:
    is_private = (entries_by_column(qp.A) == 1) & (entries_by_column(qp.cones.matrix) == 0)
    has_private = qp.A.dot_with_size(is_private.astype(float))[1] > 0
    if not has_private.any() or not len((found := Epigraphs(qp, factors, in_rows=1)).own):
        return None
    return _Caps(qp, found, has_private)


class CapReader:
    """Finds the form, and keeps what it found while the matrices stay."""

    def __init__(self) -> None:
        self._sources: tuple[Matrix, Matrix, Matrix] | None = None
        self._caps: _Caps | None = None
        self._last: tuple[Flags, _Links] | None = None

    def read(self, qp: QP, factors: Factors) -> CapForm | None:
        if self._sources != (sources := (qp.P, qp.A, qp.cones.matrix)):
            self._caps, self._sources, self._last = _find_caps(qp, factors), sources, None
        if self._caps is None:
            return None
        found, rows, entries = self._caps.found, self._caps.rows, self._caps.entries
        l, u = qp.l[rows], qp.u[rows]
        near, far = np.where(entries * found.coefficient > 0, [u, l], [l, u])
        chosen = np.isfinite(near) & np.isinf(far) & found.is_unhindered(qp)
        chosen &= (qp.q[found.own] == 0) & (qp.P.diagonal()[found.own] == 0)
        if not chosen.any():
            return None
        if self._last is None or not np.array_equal(self._last[0], chosen):
            self._last = chosen, _Links(qp, found.own[chosen], rows[chosen], entries[chosen])
        return CapForm(qp, self._last[1])
