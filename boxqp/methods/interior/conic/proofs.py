"""Make exact proofs of the large vectors that the iterates run off along."""

from collections.abc import Iterator

import numpy as np

from boxqp.core.cones._product import project
from boxqp.core.cones.factors import paired_heads, to_factors
from boxqp.linalg.types import Floats
from boxqp.methods.interior.conic.layout import Layout
from boxqp.result import Certificate
from boxqp.verify.cone_certificates import prove_cones_infeasible, prove_cones_unbounded

DUST_LEVELS = (0.0, 1e-12, 1e-9, 1e-6)  # of the largest entry
MATERIAL = 1e-14  # of the typical limit: the least contradiction that counts


def contradiction_near(layout: Layout, multipliers: Floats) -> Floats | None:
    """The proof (y, w) of infeasibility, from multipliers of the rows of B."""
    qp = layout.qp
    heads = qp.m + paired_heads(qp.cones)
    factors = to_factors(multipliers, heads)
    factors[heads], factors[heads + 1] = factors[heads] / 2, factors[heads + 1] / 2
    for kept in _without_dust(factors, 1 / layout.unit[qp.n :]):
        y = to_factors(kept, heads)
        proof = np.concatenate([y[: qp.m], project(0.0 - y[qp.m :], qp.cones.starts)])
        certificate = prove_cones_infeasible(qp, layout.stacked, proof)
        if certificate and _is_material(layout, certificate):
            return proof
    return None


def _is_material(layout: Layout, proof: Certificate) -> bool:
    """Limits that should be zero, but hold rounding errors, can contradict each other too."""
    assert proof.y is not None and proof.z is not None
    qp, multipliers = layout.qp, np.concatenate([proof.z, proof.y, *(proof.cone_multipliers or ())])
    lower, upper = (
        np.concatenate([qp.lb, qp.l, qp.cones.h]),
        np.concatenate([qp.ub, qp.u, qp.cones.h]),
    )
    used = multipliers != 0
    shortfall = -multipliers[used] @ np.where(multipliers > 0, upper, lower)[used]
    return bool(
        shortfall > MATERIAL * layout.typical_value * np.abs(multipliers * layout.unit).max()
    )


def ray_near(layout: Layout, x: Floats, direction: Floats) -> Floats | None:
    qp = layout.qp
    if qp.q @ direction < 0:
        for ray in _without_dust(direction, layout.unit[: qp.n]):
            if certificate := prove_cones_unbounded(qp, layout.stacked, x, ray):
                return certificate.ray
    return None


def _without_dust(vector: Floats, unit: Floats) -> Iterator[Floats]:
    sizes, kept = np.abs(vector) / unit, -1
    for level in DUST_LEVELS:
        large = sizes > level * sizes.max()
        if kept != (kept := int(large.sum())):
            yield np.where(large, vector, 0.0)
