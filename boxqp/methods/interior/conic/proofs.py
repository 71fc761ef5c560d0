"""Make exact proofs of the large vectors that the iterates run off along."""

from collections.abc import Iterator

import numpy as np

from boxqp.core.cones._product import project
from boxqp.linalg.types import Floats
from boxqp.methods.interior.conic.layout import Layout
from boxqp.verify.cone_certificates import prove_cones_infeasible, prove_cones_unbounded

DUST_LEVELS = (0.0, 1e-12, 1e-9, 1e-6)  # of the largest entry


def contradiction_near(layout: Layout, multipliers: Floats) -> Floats | None:
    """The proof (y, w) of infeasibility, from multipliers of the rows of B."""
    qp = layout.qp
    for y in _without_dust(multipliers, 1 / layout.unit[qp.n :]):
        proof = np.concatenate([y[: qp.m], project(0.0 - y[qp.m :], qp.cones.starts)])
        if prove_cones_infeasible(qp, layout.stacked, proof):
            return proof
    return None


def ray_near(layout: Layout, direction: Floats) -> Floats | None:
    qp = layout.qp
    if qp.q @ direction < 0:
        for ray in _without_dust(direction, layout.unit[: qp.n]):
            if certificate := prove_cones_unbounded(qp, np.zeros(qp.n), ray):
                return certificate.ray
    return None


def _without_dust(vector: Floats, unit: Floats) -> Iterator[Floats]:
    sizes, kept = np.abs(vector) / unit, -1
    for level in DUST_LEVELS:
        large = sizes > level * sizes.max()
        if kept != (kept := int(large.sum())):
            yield np.where(large, vector, 0.0)
