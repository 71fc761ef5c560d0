"""Check proofs of infeasibility and unboundedness for problems with cones.

As with rows alone, a proof holds up to rounding or not at all. It is checked on the cones'
factors: otherwise a solution with x'x = 1e12 could pass for one at infinity.
"""

import numpy as np

from boxqp._qp import QP
from boxqp.core.cones._product import tail_norms
from boxqp.core.cones.factors import paired_heads, to_factors
from boxqp.core.cones.stacked import Stacked
from boxqp.inputs.cones import Cones
from boxqp.linalg.types import Floats
from boxqp.result import Certificate
from boxqp.verify.certificates import CANCELLED, prove_infeasible, prove_unbounded


def prove_cones_infeasible(qp: QP, stacked: Stacked, multipliers: Floats) -> Certificate | None:
    """A w in a cone has w'(Gx + h) >= 0, so it may act as if Gx = -h were rows."""
    cones, m, heads = qp.cones, qp.m, paired_heads(qp.cones)
    limits, weights = -to_factors(cones.h, heads), np.ones(len(cones.h))
    weights[heads] = weights[heads + 1] = 0.5
    rows = qp.replace(
        A=stacked.factored, l=np.append(qp.l, limits), u=np.append(qp.u, limits), cones=None
    )
    on_factors = weights * to_factors(multipliers[m:], heads)
    proof = prove_infeasible(rows, np.append(multipliers[:m], -on_factors))
    if proof is None or proof.y is None:
        return None
    factors = -proof.y[m:] / weights
    if not _lies_within(cones, factors, CANCELLED * np.abs(factors)):
        return None
    w = to_factors(0.0 - proof.y[m:], heads)
    return Certificate(y=proof.y[:m], z=proof.z, cone_multipliers=cones.split(w))


def prove_cones_unbounded(
    qp: QP, stacked: Stacked, x: Floats, direction: Floats
) -> Certificate | None:
    """A ray of the problem without its cones stays within them if G times the ray does."""
    proof = prove_unbounded(qp, x, direction)
    if proof is None or proof.ray is None:
        return None
    rate, terms = stacked.factored.dot_with_size(proof.ray)
    return proof if _lies_within(qp.cones, rate[qp.m :], CANCELLED * terms[qp.m :]) else None


def _lies_within(cones: Cones, factors: Floats, doubt: Floats) -> bool:
    """Whether a vector, given by its factors, is in the cones once each entry has its doubt."""
    first = cones.starts[:-1]
    second = first + (cones.sizes > 1)
    a, b = (factors + doubt)[first], (factors + doubt)[second]
    others = np.maximum(np.abs(factors) - doubt, 0.0)
    others[second] = 0.0
    if not np.all((a >= 0) & (b >= 0)):
        return False
    return bool(np.all(tail_norms(others, cones.starts) <= np.sqrt(a) * np.sqrt(b)))
