"""Restate cones that the iterates have found to be stretched.

A cone is stretched if its factors a and b are far apart in size, as for x'x <= t with t far from 1.
The cone with a / k and k b is the same set, and loses no digits.
"""

import numpy as np

from boxqp._qp import QP
from boxqp.core.candidate import Candidate, Claim
from boxqp.core.cones.conditions import ROUNDING
from boxqp.core.cones.factors import pairwise, to_factors
from boxqp.core.cones.stacked import Stacked
from boxqp.inputs.cones import Cones
from boxqp.linalg.types import Floats

STRETCHED = 30.0  # a smaller k costs too few digits to explain a failure
MOST_BOOST = 1e5  # at a time; a larger k is more likely a factor that tends to zero


class Boost:
    """The problem with each cone's a and b at one size, and the way back."""

    def __init__(self, qp: QP, factors: Floats) -> None:
        cones, self._m = qp.cones, qp.m
        size, heads = len(cones.h), cones.starts[:-1][factors != 1]
        k = factors[factors != 1]
        # Sums and differences are formed first, since they are often exact.
        self._to_factors = pairwise(size, heads, 1.0, 1.0, 1.0, -1.0)
        self._to_rows = pairwise(size, heads, 0.5 / k, 0.5 * k, 0.5 / k, -0.5 * k)
        G = self._to_rows @ (self._to_factors @ cones.matrix.to_sparse())
        h = self._to_rows @ (self._to_factors @ cones.h)
        self.qp = qp.replace(cones=Cones(G, h, cones.sizes))

    def restore(self, candidate: Candidate) -> Candidate:
        proof = candidate.proof
        if proof is not None and candidate.claim is Claim.INFEASIBLE:
            proof = np.append(proof[: self._m], self._multipliers(proof[self._m :]))
        assert candidate.w is not None
        return candidate._replace(w=self._multipliers(candidate.w), proof=proof)

    def _multipliers(self, w: Floats) -> Floats:
        return self._to_factors.T @ (self._to_rows.T @ w)


def is_blurred(qp: QP, point: Candidate, tol: float) -> bool:
    """Whether rounding in the cones' values could move the objective by more than `tol`."""
    assert point.w is not None
    cones, x, heads = qp.cones, point.x, qp.cones.starts[:-1]
    at_stake = point.w[heads] @ (cones.matrix.dot(x) + cones.h)[heads]
    return bool(ROUNDING * at_stake > tol * (x @ qp.P.dot(x) + np.abs(x) @ np.abs(qp.q)))


def boost_from_bounds(qp: QP, stacked: Stacked) -> Boost | None:
    """Where one factor is a constant, and the bounds keep the other far below it.

    That is how a small cap on a variance is stated.
    """
    cones, has_pair = qp.cones, qp.cones.sizes > 2
    first, factors = cones.starts[:-1][has_pair], np.ones(len(cones))
    if not np.any((np.abs(cones.h[first]) == np.abs(cones.h[first + 1])) & (cones.h[first] != 0)):
        return None
    F = stacked.factored
    columns = np.arange(qp.n).repeat(np.diff(F.indptr))
    terms = F.data * np.where(F.data > 0, qp.ub[columns], qp.lb[columns])
    most = np.bincount(F.indices, terms, F.rows)[qp.m :] + to_factors(cones.h, first)
    varies = np.bincount(F.indices, minlength=F.rows)[qp.m :] > 0
    k = np.sqrt(most[first] / most[first + 1])
    a_is_small = (k > 0) & (k < 1 / STRETCHED) & ~varies[first + 1]
    b_is_small = (k < np.inf) & (k > STRETCHED) & ~varies[first]
    factors[has_pair] = np.where(a_is_small | b_is_small, k, 1.0)
    return Boost(qp, factors) if np.any(factors != 1) else None


def find_boost(qp: QP, point: Candidate) -> Boost | None:
    """A cone's multiplier is stretched the other way, so both have a say in k."""
    assert point.w is not None
    cones, w = qp.cones, point.w
    v, has_pair = cones.matrix.dot(point.x) + cones.h, cones.sizes > 2
    first, factors = cones.starts[:-1][has_pair], np.ones(len(cones))
    of_value = np.abs((v[first] + v[first + 1]) / (v[first] - v[first + 1]))
    of_multiplier = np.abs((w[first] - w[first + 1]) / (w[first] + w[first + 1]))
    k = np.clip((of_value * of_multiplier) ** 0.25, 1 / MOST_BOOST, MOST_BOOST)
    factors[has_pair] = np.where((k > STRETCHED) | (k < 1 / STRETCHED), k, 1.0)
    return Boost(qp, factors) if np.any(factors != 1) else None
