"""Check proofs of infeasibility and unboundedness for problems with cones.

As with rows alone, a proof holds up to rounding or not at all.
"""

import numpy as np

from boxqp._qp import QP
from boxqp.core.cones._product import tail_norms
from boxqp.core.cones.stacked import Stacked
from boxqp.linalg.types import Floats
from boxqp.result import Certificate
from boxqp.verify.certificates import CANCELLED, prove_infeasible, prove_unbounded

ON_THE_CONE = 1e-14  # how far rounding may leave a multiplier outside, relative to its size


def prove_cones_infeasible(qp: QP, stacked: Stacked, multipliers: Floats) -> Certificate | None:
    """A w in a cone has w'(Gx + h) >= 0, so it may act as if Gx = -h were rows."""
    cones, m = qp.cones, qp.m
    rows = qp.replace(
        A=stacked.B, l=np.append(qp.l, -cones.h), u=np.append(qp.u, -cones.h), cones=None
    )
    proof = prove_infeasible(rows, np.append(multipliers[:m], -multipliers[m:]))
    if proof is None or proof.y is None:
        return None
    w = 0.0 - proof.y[m:]
    if not np.all(tail_norms(w, cones.starts) <= (1 + ON_THE_CONE) * w[cones.starts[:-1]]):
        return None
    return Certificate(y=proof.y[:m], z=proof.z, cone_multipliers=cones.split(w))


def prove_cones_unbounded(qp: QP, x: Floats, direction: Floats) -> Certificate | None:
    """A ray of the problem without its cones stays within them if G times the ray does."""
    proof = prove_unbounded(qp, x, direction)
    if proof is None or proof.ray is None:
        return None
    starts = qp.cones.starts
    rate, terms = qp.cones.matrix.dot_with_size(proof.ray)
    outside = tail_norms(rate, starts) - rate[starts[:-1]]
    rounding = CANCELLED * (tail_norms(terms, starts) + terms[starts[:-1]])
    return proof if np.all(outside <= rounding) else None
