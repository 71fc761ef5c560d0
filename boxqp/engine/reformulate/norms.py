"""Recognize squares that are stated through cones.

Each such cone has a variable t that is in no other constraint, and whose cost must not fall as the
cone widens. So t is as small as the cone allows, and that depends on the rows r that it bounds.

- In s >= norm(r), with s = a t + h0, the cost is c s^2 / 2 + g s. If g = 0, that is c r'r / 2.
- If that t is all that the objective has, it is least where r'r / 2 is. The multipliers of that
  QP are then too small by the factor (c s + g) / s.
- In (2 a t + 2 p'x + a0) b >= r'r, with a constant b, a cost g a t is g (r'r / 2b - p'x).

The new problem has a variable for each entry of r, and a row that defines it. Its multiplier is the
cone's, up to the sign. If G is full, the squares are multiplied out instead, and the multiplier is
their gradient by r. Only that pays if other cones stay.
"""

import numpy as np
import scipy.sparse as sp

from boxqp._qp import QP
from boxqp.core.candidate import Candidate, Claim
from boxqp.core.cones._product import tail_norms
from boxqp.core.cones.factors import Factors
from boxqp.core.start import Start
from boxqp.engine.reformulate.epigraphs import Epigraphs
from boxqp.inputs.cones import Cones, with_offsets
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Flags, Floats

NO_SLOPE = 1e-14  # of its terms: a g that is nothing but their rounding
EXACT_FIT = 1e-13  # the same for a residual, whose direction is then noise
FULL = 0.25  # of the entries that a full G, or a full G'G, would have
FEW_ENTRIES = 5000  # beside other cones, undoing fewer than this takes longer than it saves


class _Lifting:
    """The matrices of the new problem, for a choice of the cones.

    Attributes:
        kept, squared, staying: The other variables, the rows r of G, and those of the other cones.
        lifted: The rows r, or none of them if the squares are multiplied out.
    """

    def __init__(self, qp: QP, found: Epigraphs) -> None:
        self._qp, self.found, cones = qp, found, qp.cones
        self.kept = kept = np.delete(np.arange(qp.n), found.own)
        stays = np.ones(len(cones), bool)
        stays[found.cones] = False
        is_squared = ~stays.repeat(cones.sizes)
        self.staying = np.flatnonzero(~is_squared)
        is_squared[found.heads] = is_squared[found.seconds[found.twin != 0]] = False
        self.squared = squared = np.flatnonzero(is_squared)
        self._G = G = cones.matrix.to_sparse()[:, kept]
        # Without rows, the lifted form is least squares, for which there is a better method.
        self.is_multiplied_out = bool(_is_full(qp, found) and (qp.m or stays.any()))
        self.lifted = lifted = squared[:0] if self.is_multiplied_out else squared
        A = qp.A.to_sparse()[:, kept]
        if len(lifted):
            A = sp.block_array([[A, None], [G[lifted], -sp.eye_array(len(lifted))]], format="csc")
        self.A, self.cones = Matrix.of(A), None
        if stays.any():
            self.cones = Cones(G[self.staying], None, cones.sizes[stays])
        self._last: tuple[Floats, Matrix] | None = None

    def hessian(self, weights: Floats) -> Matrix:
        """It stays the same object while the weights do, so that a method keeps its factors."""
        if self._last is None or not np.array_equal(self._last[0], weights):
            P = self._qp.P.to_sparse()[:, self.kept][self.kept]
            if self.is_multiplied_out:
                roots = np.sqrt(weights)[:, None] * self._G[self.squared].toarray()
                P = roots.T @ roots + (P.toarray() if P.nnz else 0.0)
            else:
                P = sp.block_diag([P, sp.diags_array(weights)], format="csc")
            self._last = weights, Matrix.of(P)
        return self._last[1]


def _is_full(qp: QP, found: Epigraphs, least: int = 0) -> bool:
    """Whether those cones' rows of G are, and have at least so many entries."""
    cones = qp.cones
    by_row = np.bincount(cones.matrix.indices, minlength=len(cones.h))
    entries = np.add.reduceat(by_row, cones.starts[:-1])[found.cones].sum()
    rows, columns = (cones.sizes[found.cones] - 1).sum(), qp.n - len(found.own)
    return bool(entries >= max(FULL * columns * max(rows, columns), least))


class NormForm:
    """A `Reformulation` without those cones.

    Args:
        weights: Of r'r / 2, for each of them.
        slope: The g of a norm that is minimized alone.
    """

    def __init__(self, qp: QP, lifting: _Lifting, weights: Floats, slope: float) -> None:
        self._qp, self._lifting, self._slope = qp, lifting, slope
        found = lifting.found
        self._weights = weights.repeat(qp.cones.sizes[found.cones] - 1 - (found.twin != 0))
        self._prices = np.abs(found.twin) * qp.q[found.own] / found.coefficient
        self.statistics = {"cones_undone": len(found.cones)}
        self.leaves_cones = lifting.cones is not None

    def pose(self) -> QP:
        qp, lifting, h = self._qp, self._lifting, self._qp.cones.h
        pull = self._weighted(h) * lifting.is_multiplied_out
        pull[lifting.found.heads] = -self._prices
        q, kept = qp.q + qp.cones.matrix.transposed_dot(pull), lifting.kept
        limits, free = -h[lifting.lifted], np.full(len(lifting.lifted), np.inf)
        l, u = np.append(qp.l, limits), np.append(qp.u, limits)
        lb, ub = np.append(qp.lb[kept], -free), np.append(qp.ub[kept], free)
        q, P = np.append(q[kept], np.zeros(len(limits))), lifting.hessian(self._weights)
        cones = lifting.cones and with_offsets(lifting.cones, h[lifting.staying])
        return QP(P, q, lifting.A, l, u, lb, ub, cones=cones)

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
            w=start.w[self._lifting.staying] if self.leaves_cones else None,
        )

    def restore(self, candidate: Candidate) -> Candidate:
        qp, lifting, cones = self._qp, self._lifting, self._qp.cones
        found, x, z = lifting.found, self._widened(candidate.x), self._widened(candidate.z)
        rows, terms = cones.matrix.dot_with_size(x)
        y, w = candidate.y[: qp.m], 0.0 - self._weighted(rows + cones.h)
        w[lifting.lifted] = 0.0 - candidate.y[qp.m :]
        s, pulls, rotated = self._norms(rows + cones.h), self._norms(w), found.twin != 0
        fixed = np.where(rotated, found.fixed_factors(cones.h), 1.0)
        heads = found.least_heads(cones.h) + np.where(rotated, s * s / (2 * fixed), s)
        t = (heads - rows[found.heads]) / found.coefficient
        x[found.own] = np.clip(t, qp.lb[found.own], qp.ub[found.own])
        # A rotated cone's multiplier has the price as one factor, and lies on the cone's side.
        other = np.divide(pulls**2, self._prices, out=0 * pulls, where=self._prices > 0)
        w[found.heads] = np.where(rotated, (self._prices + other) / 2, pulls)
        w[found.seconds[rotated]] = (found.twin * (self._prices - other) / 2)[rotated]
        if self.leaves_cones:
            w[lifting.staying] = candidate.w
        if self._slope:
            curvature = qp.P.diagonal()[found.own[0]] / found.coefficient[0] ** 2
            slope = curvature * s[0] + self._slope
            fits_exactly = s[0] <= EXACT_FIT * np.linalg.norm(terms + np.abs(cones.h)) or not w[0]
            factor = 0.0 if fits_exactly else slope / w[0]
            y, z, w = factor * y, factor * z, factor * w
            w[0] = slope
        return candidate._replace(x=x, y=y, z=z, w=w, proof=self._restored_proof(candidate))

    def _restored_proof(self, candidate: Candidate) -> Floats | None:
        qp, found, proof = self._qp, self._lifting.found, candidate.proof
        if proof is None:
            return None
        if candidate.claim is Claim.INFEASIBLE:
            w = np.zeros(len(qp.cones.h))
            w[self._lifting.staying] = proof[len(candidate.y) :]
            return np.append(proof[: qp.m], w)
        ray = self._widened(proof)
        ray[found.own] = 0.0 - qp.cones.matrix.dot(ray)[found.heads] / found.coefficient
        return ray

    def _norms(self, v: Floats) -> Floats:
        """norm(r) in each cone that is undone."""
        r, squared = np.zeros(len(v)), self._lifting.squared
        r[squared] = v[squared]
        return tail_norms(r, self._qp.cones.starts)[self._lifting.found.cones]

    def _weighted(self, v: Floats) -> Floats:
        """The gradient of the squares by v."""
        gradient, squared = np.zeros(len(v)), self._lifting.squared
        gradient[squared] = self._weights * v[squared]
        return gradient

    def _widened(self, vector: Floats) -> Floats:
        whole, kept = np.zeros(self._qp.n), self._lifting.kept
        whole[kept] = vector[: len(kept)]
        return whole


class NormReader:
    """Finds the form, and keeps what it found while the matrices stay."""

    def __init__(self) -> None:
        self._sources: tuple[Matrix, Matrix, Matrix] | None = None
        self._last: tuple[Flags, _Lifting | None] | None = None

    def read(self, qp: QP, factors: Factors | None = None) -> NormForm | None:
        if self._sources != (sources := (qp.P, qp.A, qp.cones.matrix)):
            self._found = Epigraphs(qp, factors or Factors(qp.cones), in_rows=0)
            self._sources, self._last = sources, None
        found, diagonal, h = self._found, qp.P.diagonal(), qp.cones.h
        if not 0 < len(found.own) < qp.n:
            return None
        curvature, prices = (
            diagonal[found.own] / found.coefficient**2,
            qp.q[found.own] / found.coefficient,
        )
        slopes, fixed = prices - curvature * h[found.heads], found.fixed_factors(h)
        is_square = (found.twin == 0) & (np.abs(slopes) <= NO_SLOPE * np.abs(prices))
        is_sum = (found.twin != 0) & (curvature == 0) & (prices >= 0) & (fixed > 0)
        weights, slope = np.divide(prices, fixed, out=curvature, where=is_sum), 0.0
        is_norm = len(qp.cones) == 1 and not (found.twin[0] or is_square[0]) and slopes[0] > 0
        if is_norm and not np.delete(np.abs(qp.q) + diagonal, found.own).any():
            weights, slope, is_square = np.ones(1), float(slopes[0]), ~is_square
        if not (chosen := (is_square | is_sum) & found.is_unhindered(qp)).any():
            return None
        if self._last is None or not np.array_equal(self._last[0], chosen):
            found = found.among(chosen)
            pays = len(found.cones) == len(qp.cones) or _is_full(qp, found, FEW_ENTRIES)
            self._last = chosen, _Lifting(qp, found) if pays else None
        lifting = self._last[1]
        return None if lifting is None else NormForm(qp, lifting, weights[chosen], slope)
