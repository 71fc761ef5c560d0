"""Check proofs of infeasibility and unboundedness.

Each sum is compared with the sum of its terms' magnitudes, so no test depends on the scaling
of rows or variables, and none on `tol`: a proof holds up to rounding or not at all.
"""

from collections.abc import Iterator

import numpy as np

from boxqp._qp import QP
from boxqp.core._units import natural_units
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Floats
from boxqp.result import Certificate

CANCELLED = 1e-11  # a sum this much smaller than its terms counts as zero
ROUNDED = 1e-13  # and one this much smaller is nothing but their rounding
FLAT = 1e-15  # the same for curvature, where an ill-conditioned P must not pass for singular
LAST_DIGIT = 1e-16
BENT = 1e-6  # a semidefinite P cannot leave this share of Pd's terms where d'Pd is flat
REACH = 100.0  # a proof must hold for points this much larger than its limits suggest
NOISE_LEVELS = (0.0, 1e-14, 1e-11, 1e-8)


def _denoised(vector: Floats) -> Iterator[Floats]:
    """The vector at unit size, then with ever larger stray entries removed."""
    largest = np.abs(vector).max(initial=0.0)
    if 0 < largest < np.inf:
        vector = vector / largest
        for level in NOISE_LEVELS:
            yield np.where(np.abs(vector) > level, vector, 0.0)


def _with_limits(multiplier: Floats, lower: Floats, upper: Floats) -> tuple[Floats, Floats]:
    """The multipliers whose limit exists, and their products with it."""
    limit = np.where(multiplier > 0, upper, lower)
    exists = np.isfinite(limit)
    return np.where(exists, multiplier, 0.0), multiplier * np.where(exists, limit, 0.0)


def _point_size(qp: QP, magnitudes: Matrix, y: Floats, z: Floats) -> float:
    """How large x must be to reach the limits that the multipliers name."""
    rows, bounds = (
        _with_limits(np.sign(y), qp.l, qp.u)[1],
        _with_limits(np.sign(z), qp.lb, qp.ub)[1],
    )
    lengths = magnitudes.dot(np.ones(qp.n))
    sizes = np.concatenate([rows[lengths > 0] / lengths[lengths > 0], bounds])
    return float(np.abs(sizes).max(initial=0.0))


def prove_infeasible(qp: QP, multipliers: Floats) -> Certificate | None:
    """Farkas's lemma: y'Ax + z'x is zero for every x, and negative if x meets the limits."""
    magnitudes = qp.A.with_values(np.abs(qp.A.data))
    for proposal in _denoised(multipliers):
        y, row_terms = _with_limits(proposal, qp.l, qp.u)
        force, size = qp.A.transposed_dot(y), magnitudes.transposed_dot(np.abs(y))
        # A bound that only takes up rounding is not to blame, so the proof is tried without it.
        for wanted in (np.where(np.abs(force) > ROUNDED * size, 0.0 - force, 0.0), 0.0 - force):
            z, bound_terms = _with_limits(wanted, qp.lb, qp.ub)
            if np.any(np.abs(force + z) > CANCELLED * size):
                break
            # z is a difference of terms as large as `size`, and is rounded as they are.
            uncertainty = 1e-15 * np.abs(_with_limits(np.sign(z) * size, qp.lb, qp.ub)[1]).sum()
            # Stray multipliers can pass for a proof by hiding their force in the others' rounding.
            uncertainty += REACH * _point_size(qp, magnitudes, y, z) * np.abs(force + z).sum()
            terms = np.concatenate([row_terms, bound_terms])
            if terms.sum() < -CANCELLED * np.abs(terms).sum() - uncertainty:
                return Certificate(y=y, z=z)
    return None


def prove_unbounded(qp: QP, x: Floats, direction: Floats) -> Certificate | None:
    """From the feasible x, a ray meets no limit and is curved downwards or flat and falling."""
    Px, Px_size = qp.P.dot_with_size(x)
    for ray in _denoised(direction):
        ray[np.isfinite(np.where(ray > 0, qp.ub, qp.lb))] = 0.0
        rate, size = qp.A.dot_with_size(ray)
        limited = np.isfinite(np.where(rate > 0, qp.u, qp.l))
        if np.any(limited & (np.abs(rate) > CANCELLED * size)):
            continue
        Pd, Pd_size = qp.P.dot_with_size(ray)
        curvature, rounding = ray @ Pd, FLAT * (np.abs(ray) @ Pd_size)
        if curvature < -10 * rounding:
            return Certificate(ray=ray)
        # Where Pd vanishes the slope is the same at every x, and a large x cannot blur it.
        leak = np.abs(Pd).sum() / (Pd_size.sum() or 1.0)
        if np.all(np.abs(Pd) <= FLAT * Pd_size):
            slope, slope_size = qp.q @ ray, np.abs(qp.q) @ np.abs(ray)
        else:
            slope, slope_size = (Px + qp.q) @ ray, (Px_size + np.abs(qp.q)) @ np.abs(ray)
        # A direction that is off a level one by a small share has a slope of about that share.
        doubt = (CANCELLED + REACH * leak * (leak < BENT)) * slope_size
        doubt += REACH * _leak(rate[limited], size[limited]) * (np.abs(Px + qp.q) @ np.abs(ray))
        if curvature <= rounding and slope < -doubt:
            blur = _leak(rate[limited], size[limited])
            if slope < -REACH * _stray_slope(qp, ray, blur, Pd, Pd_size):
                return Certificate(ray=ray)
    return None


def _stray_slope(qp: QP, ray: Floats, blur: float, Pd: Floats, Pd_size: Floats) -> float:
    """What noise in the ray may add to its slope, given the share that its rows are off by.

    The entries that have a cost may be all noise, which the other entries' rounding hides.
    """
    units = natural_units(qp.P, qp.A)[: qp.n]
    bend = (np.abs(Pd) @ units) / (Pd_size @ units or 1.0)
    tied = (units > 0) & (ray != 0)
    extent = np.abs(ray[tied] / units[tied]).max(initial=0.0)
    noise = max(blur, bend * (bend < BENT), LAST_DIGIT) * extent
    return float(noise * (np.abs(qp.q[tied]) @ units[tied]))


def _leak(sums: Floats, sizes: Floats) -> float:
    """The largest share of its terms that a sum keeps."""
    return float((np.abs(sums[sizes > 0]) / sizes[sizes > 0]).max(initial=0.0))
