"""Make exact proofs of the large vectors that the iterates run off along."""

import numpy as np

from boxqp.core.candidate import Candidate, Claim
from boxqp.core.cones._product import project
from boxqp.linalg.types import Flags, Floats
from boxqp.methods.interior.conic.clearing import mending, without_dust
from boxqp.methods.interior.conic.layout import Layout
from boxqp.verify.cone_certificates import prove_cones_infeasible, prove_cones_unbounded

MATERIAL = 1e-14  # of the typical limit: the least contradiction that counts


def refutation_near(layout: Layout, x: Floats, multipliers: Floats) -> Candidate | None:
    """x with a proof (y, w) of infeasibility, from multipliers of the rows of B."""
    qp, factors = layout.qp, layout.stacked.factors
    on_factors = np.append(multipliers[: qp.m], factors.of(multipliers[qp.m :], 0.5))
    for y in without_dust(on_factors, 1 / layout.unit[qp.n :]):
        proof = np.append(y[: qp.m], project(0.0 - factors.of(y[qp.m :]), qp.cones.starts))
        refuted = Candidate.bare(qp, x, Claim.INFEASIBLE, proof)
        if prove_cones_infeasible(layout.frame, refuted.x, proof) and _is_material(layout, proof):
            return refuted._replace(boosts=layout.frame.boosts)
    return None


def mended_refutation(layout: Layout, x: Floats, multipliers: Floats) -> Candidate | None:
    """The same at the price of a factorization, for forces that cancel to only some digits."""
    qp = layout.qp

    def is_held(slope: Floats) -> Flags:
        return np.isfinite(np.where(slope > 0, qp.lb, qp.ub))

    return refutation_near(layout, x, multipliers + mending(layout, multipliers, 0 * x, is_held))


def _is_material(layout: Layout, proof: Floats) -> bool:
    """Limits that should be zero, but hold rounding errors, can contradict each other too."""
    qp, y, w = layout.qp, proof[: layout.qp.m], proof[layout.qp.m :]
    multipliers = np.concatenate([-layout.stacked.B.transposed_dot(np.append(y, -w)), y, w])
    lower, upper = (
        np.concatenate([qp.lb, qp.l, qp.cones.h]),
        np.concatenate([qp.ub, qp.u, qp.cones.h]),
    )
    limits = np.where(multipliers > 0, upper, lower)
    used = np.isfinite(limits)
    shortfall = -multipliers[used] @ limits[used]
    return bool(
        shortfall > MATERIAL * layout.typical_value * np.abs(multipliers * layout.unit).max()
    )


def ray_near(layout: Layout, x: Floats, direction: Floats) -> Floats | None:
    qp = layout.qp
    if qp.q @ direction < 0:
        # A frame that follows the iterates keeps x beside x'x, where the ray has only the latter.
        unit, plain = layout.unit[: qp.n], layout.frame.plain.stacked.unit
        for ray in without_dust(direction, np.where(plain > 0, plain, unit)):
            if certificate := prove_cones_unbounded(layout.frame, x, ray):
                return certificate.ray
    return None
