"""Recognize a QP whose squares are stated through cones.

Each cone is s >= norm(v), where s = a t + h0 for a variable t that is in no other constraint. The
cost of t is c s^2 / 2 + g s and a constant. It must not fall as s grows, so s = norm(v) is best.

- If g = 0 in every cone, the cost is c v'v / 2.
- If one t is all that the objective has, it is least where v'v / 2 is. The multipliers of that
  QP are then too small by the factor (c s + g) / s.

The QP has a new variable for each entry of v, and a row that defines it. With y for the rows'
multipliers and k for that factor, the cone's multiplier is k (norm(y), -y). If G is full, the
squares are multiplied out instead, and y is their gradient by v.
"""

import numpy as np
import scipy.sparse as sp

from boxqp._qp import QP
from boxqp.core.candidate import Candidate, Claim
from boxqp.core.cones._product import tail_norms
from boxqp.core.start import Start
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Floats, Ints
from boxqp.result import Status
from boxqp.verify.verdict import Judged

ROUNDING = 1e-14  # a sum this much smaller than its terms is zero
EXACT_FIT = 1e-13  # the same for a residual, whose direction is then noise
FULL = 0.25  # of the entries that a full G, or a full G'G, would have


class _Lifting:
    """What depends on the matrices alone.

    Attributes:
        own, coefficient, curvature: The t, a and c of each cone.
        kept, tails: The other variables, and the rows of G that make up the vectors v.
        lifted: The tails, or none of them if the squares are multiplied out.
    """

    def __init__(self, qp: QP, own: Ints, coefficient: Floats) -> None:
        cones = qp.cones
        self.own, self.coefficient = own, coefficient
        self.curvature = qp.P.diagonal()[own] / coefficient**2
        self.kept = kept = np.delete(np.arange(qp.n), own)
        self.tails = np.delete(np.arange(len(cones.h)), cones.starts[:-1])
        self.has_other_squares = bool(qp.P.diagonal()[kept].any())
        # Without rows, the lifted form is least squares, for which there is a better method.
        is_full = FULL * len(kept) * max(len(kept), len(self.tails)) <= cones.matrix.stored
        self.is_multiplied_out = is_full and qp.m > 0
        self.lifted = self.tails[:0] if self.is_multiplied_out else self.tails
        self._qp, self._matrices = qp, dict[bool, tuple[Matrix, Matrix]]()

    def weights(self, alone: bool) -> Floats:
        """Those of the squares of the entries of v."""
        return (
            np.ones(len(self.tails)) if alone else self.curvature.repeat(self._qp.cones.sizes - 1)
        )

    def matrices(self, alone: bool) -> tuple[Matrix, Matrix]:
        """P and A of the QP, which stay the same objects so that its method keeps its factors."""
        if alone not in self._matrices:
            make = self._multiply_out if self.is_multiplied_out else self._lift
            self._matrices[alone] = make(self.weights(alone))
        return self._matrices[alone]

    def _lift(self, weights: Floats) -> tuple[Matrix, Matrix]:
        qp, kept = self._qp, self.kept
        P = sp.block_diag([qp.P.to_sparse()[:, kept][kept], sp.diags_array(weights)], format="csc")
        G = qp.cones.matrix.to_sparse()[:, kept][self.tails]
        blocks = [[qp.A.to_sparse()[:, kept], None], [G, -sp.eye_array(len(weights))]]
        return Matrix.of(P), Matrix.of(sp.block_array(blocks, format="csc"))

    def _multiply_out(self, weights: Floats) -> tuple[Matrix, Matrix]:
        qp, kept = self._qp, self.kept
        roots = (
            np.sqrt(weights)[:, None] * qp.cones.matrix.to_sparse()[:, kept].toarray()[self.tails]
        )
        P = roots.T @ roots
        if self.has_other_squares:
            P += qp.P.to_sparse()[:, kept][kept].toarray()
        return Matrix.of(P), Matrix.of(qp.A.to_sparse()[:, kept])


def _find_lifting(qp: QP) -> _Lifting | None:
    cones, G = qp.cones, qp.cones.matrix
    heads = cones.starts[:-1]
    if len(cones) >= qp.n or cones.sizes.min() < 2:
        return None
    if np.any(np.bincount(G.indices[G.data != 0], minlength=G.rows)[heads] != 1):
        return None
    is_head = np.zeros(G.rows, bool)
    is_head[heads] = True
    entries = np.flatnonzero(is_head[G.indices] & (G.data != 0))
    entries = entries[np.argsort(G.indices[entries])]
    own = np.searchsorted(G.indptr, entries, "right") - 1
    marks = np.zeros(qp.n)
    marks[own] = 1.0
    if marks.sum() < len(own) or qp.A.dot_with_size(marks)[1].any():
        return None
    diagonal = np.abs(qp.P.diagonal()) * marks
    if G.dot_with_size(marks)[1][~is_head].any() or (qp.P.dot_with_size(marks)[1] > diagonal).any():
        return None
    return _Lifting(qp, own.astype(np.int32), G.data[entries])


class NormForm:
    """A `Reformulation` without the cones. `slope` is the g of a norm that is minimized alone."""

    def __init__(self, qp: QP, lifting: _Lifting, slope: float) -> None:
        self._qp, self._lifting, self._slope = qp, lifting, slope
        self.statistics = {"cones_undone": len(qp.cones)}

    def pose(self) -> QP:
        qp, kept = self._qp, self._lifting.kept
        P, A = self._lifting.matrices(alone=self._slope > 0)
        limits, q = -qp.cones.h[self._lifting.lifted], qp.q
        if self._lifting.is_multiplied_out:
            q = q + qp.cones.matrix.transposed_dot(self._weighted(qp.cones.h))
        free = np.full(len(limits), np.inf)
        l, u = np.append(qp.l, limits), np.append(qp.u, limits)
        lb, ub = np.append(qp.lb[kept], -free), np.append(qp.ub[kept], free)
        return QP(P, np.append(q[kept], np.zeros(len(limits))), A, l, u, lb, ub)

    def reduce(self, start: Start) -> Start:
        if start.x is None:
            return start
        cones, kept, lifted = self._qp.cones, self._lifting.kept, self._lifting.lifted
        v = cones.matrix.dot(start.x) + cones.h
        x = np.append(start.x[kept], v[lifted])
        if start.y is None or start.z is None or start.w is None:
            return Start(x, near=start.near)
        assert start.active_rows is not None and start.active_bounds is not None
        factor = np.linalg.norm(v[1:]) / start.w[0] if self._slope and start.w[0] > 0 else 1.0
        idle = np.zeros(len(lifted), np.int8)
        return Start(
            x,
            factor * np.append(start.y, -start.w[lifted]),
            factor * np.append(start.z[kept], np.zeros(len(lifted))),
            np.append(start.active_rows, idle - 1),
            np.append(start.active_bounds[kept], idle),
        )

    def restore(self, candidate: Candidate) -> Candidate:
        qp, lifting, cones = self._qp, self._lifting, self._qp.cones
        kept, heads = lifting.kept, cones.starts[:-1]
        x, z = self._widened(candidate.x), self._widened(candidate.z)
        v, terms = cones.matrix.dot_with_size(x)
        s = tail_norms(v + cones.h, cones.starts)
        x[lifting.own] = (s - cones.h[heads]) / lifting.coefficient
        x[lifting.own] = np.clip(x[lifting.own], qp.lb[lifting.own], qp.ub[lifting.own])
        y, w = candidate.y[: qp.m], 0.0 - self._weighted(v + cones.h)
        w[lifting.lifted] = 0.0 - candidate.y[qp.m :]
        w[heads] = tail_norms(w, cones.starts)
        if self._slope:
            slope = lifting.curvature[0] * s[0] + self._slope
            fits_exactly = s[0] <= EXACT_FIT * np.linalg.norm(terms + np.abs(cones.h)) or not w[0]
            factor = 0.0 if fits_exactly else slope / w[0]
            y, z, w = factor * y, factor * z, factor * w
            w[0] = slope
        proof = candidate.proof
        if proof is not None and candidate.claim is Claim.INFEASIBLE:
            proof = np.append(proof[: qp.m], np.zeros(len(w)))
        elif proof is not None:
            proof = self._widened(proof[: len(kept)])
        return candidate._replace(x=x, y=y, z=z, w=w, proof=proof)

    def restore_judged(self, judged: Judged) -> Candidate:
        """The verifier may have found a ray where the method claimed a solution."""
        candidate, verdict = judged
        if verdict.status is Status.UNBOUNDED and verdict.certificate is not None:
            candidate = candidate._replace(claim=Claim.UNBOUNDED, proof=verdict.certificate.ray)
        return self.restore(candidate)

    def _weighted(self, v: Floats) -> Floats:
        """The gradient of the squares by v."""
        gradient, tails = np.zeros(len(v)), self._lifting.tails
        gradient[tails] = self._lifting.weights(alone=self._slope > 0) * v[tails]
        return gradient

    def _widened(self, vector: Floats) -> Floats:
        whole, kept = np.zeros(self._qp.n), self._lifting.kept
        whole[kept] = vector[: len(kept)]
        return whole


class NormReader:
    """Finds the form without cones, and keeps what it found while the matrices stay."""

    def __init__(self) -> None:
        self._sources: tuple[Matrix, Matrix, Matrix] | None = None
        self._lifting: _Lifting | None = None

    def read(self, qp: QP) -> NormForm | None:
        if self._sources != (sources := (qp.P, qp.A, qp.cones.matrix)):
            self._lifting, self._sources = _find_lifting(qp), sources
        if (lifting := self._lifting) is None:
            return None
        own, a, h0 = lifting.own, lifting.coefficient, qp.cones.h[qp.cones.starts[:-1]]
        ends = a * qp.lb[own] + h0, a * qp.ub[own] + h0
        if np.any(np.minimum(*ends) > 0) or np.any(np.maximum(*ends) < np.inf):
            return None
        slopes = qp.q[own] / a - lifting.curvature * h0
        if np.all(np.abs(slopes) <= ROUNDING * np.abs(qp.q[own] / a)):
            return NormForm(qp, lifting, 0.0) if np.all(lifting.curvature > 0) else None
        alone = len(own) == 1 and not (lifting.has_other_squares or qp.q[lifting.kept].any())
        return NormForm(qp, lifting, float(slopes[0])) if alone and slopes[0] > 0 else None
