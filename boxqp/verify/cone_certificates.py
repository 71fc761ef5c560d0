"""Check proofs of infeasibility and unboundedness for problems with cones.

As with rows alone, a proof holds up to rounding or not at all. It is checked on the cones'
factors: otherwise a solution with x'x = 1e12 could pass for one at infinity.
"""

import numpy as np

from boxqp._qp import QP
from boxqp.core.cones.factors import Factors
from boxqp.core.cones.frames import Frame, largest_quotient, powers_of_two
from boxqp.core.cones.stacked import entry_columns
from boxqp.linalg._matrix import zero_matrix
from boxqp.linalg.types import Floats
from boxqp.result import Certificate
from boxqp.verify.bounds import EPSILON
from boxqp.verify.certificates import CANCELLED, REACH, prove_infeasible, prove_unbounded


def prove_cones_infeasible(frame: Frame, x: Floats, multipliers: Floats) -> Certificate | None:
    """A w in a cone has w'(Gx + h) >= 0, so it may act as if Gx = -h were rows.

    The multipliers are those of the frame, and the certificate is that of the problem as given.
    """
    qp, stacked, factors, m = frame.qp, frame.stacked, frame.stacked.factors, frame.qp.m
    # In the user's units, a limit of 1e16 on a square would cast doubt on any rounding in x.
    unit, B = powers_of_two(np.where(stacked.unit > 0, stacked.unit, 1.0)), stacked.factored
    rows = qp.replace(
        P=zero_matrix(qp.n, qp.n),
        A=B.with_values(B.data * unit[entry_columns(B)]),
        l=np.append(qp.l, -frame.offsets),
        u=np.append(qp.u, -frame.offsets),
        lb=qp.lb / unit,
        ub=qp.ub / unit,
        cones=None,
    )
    proof = prove_infeasible(rows, np.append(multipliers[:m], -factors.of(multipliers[m:], 0.5)))
    if proof is None or proof.y is None or proof.z is None:
        return None
    halves = 0.0 - proof.y[m:]
    whole = np.where(factors.is_rest, halves, 2 * halves)
    if not _lies_within(factors, whole, CANCELLED * np.abs(whole)):
        return None
    if not _excludes(rows, x / unit, proof.y, proof.z):
        return None
    w = factors.of(halves * factors.scales(frame.boosts))
    return Certificate(y=proof.y[:m], z=proof.z / unit, cone_multipliers=qp.cones.split(w))


def _excludes(rows: QP, x: Floats, y: Floats, z: Floats) -> bool:
    """Whether the proof holds for points well beyond x, which is the nearest that was found.

    A hyperbola passes within 1e-7 of its asymptote at 1e7, where the force's rounding matters.
    """
    duals, limits = np.append(y, z), (np.append(rows.u, rows.ub), np.append(rows.l, rows.lb))
    shortfall = -duals[duals != 0] @ np.where(duals > 0, *limits)[duals != 0]
    doubt = np.abs(rows.A.transposed_dot(y) + z) @ np.abs(x)
    return bool(shortfall > REACH * (doubt + EPSILON * np.abs(y) @ rows.A.dot_with_size(x)[1]))


def prove_cones_unbounded(frame: Frame, x: Floats, direction: Floats) -> Certificate | None:
    """A ray of the problem without its cones stays within them if G times the ray does."""
    proof, stacked = prove_unbounded(frame.qp, x, direction), frame.stacked
    if proof is None or proof.ray is None:
        return None
    rate, terms = stacked.factored_G.dot_with_size(proof.ray)
    if not _lies_within(stacked.factors, rate, CANCELLED * terms):
        return None
    # The doubt must not be what buys the descent. Along a curved side it buys its square root.
    has_margin = _lies_within(stacked.factors, rate, -CANCELLED * terms)
    share = REACH * CANCELLED if has_margin else np.sqrt(REACH * CANCELLED)
    # The cost of a variable with curvature depends on the origin, and mostly cancels.
    q, ray = frame.qp.q, proof.ray
    cost = np.abs(q * stacked.unit).max(initial=0.0, where=(ray != 0) & (stacked.stiffness == 0))
    return proof if q @ ray < -share * cost * largest_quotient(np.abs(ray), stacked.unit) else None


def _lies_within(factors: Factors, v: Floats, doubt: Floats) -> bool:
    """Whether a vector, given in factors, is in the cones once each entry has its doubt."""
    a, b = (v + doubt)[factors.heads], (v + doubt)[factors.seconds]
    if not np.all((a >= 0) & (b >= 0)):
        return False
    rest = factors.rest_norms(np.maximum(np.abs(v) - doubt, 0.0))
    return bool(np.all(rest <= np.sqrt(a) * np.sqrt(b)))
