"""Solve again where an answer shows that CVXPY's cones for squares and powers were lopsided.

`balancing` boosts a cone (a + b, a - b, w) beforehand if the model tells the size of b. Otherwise
only the answer tells it. If a and b then differ by many digits, the solve may have failed, or may
have taken a far-off solution for none at all. So the cones are boosted to suit that answer. A new
answer replaces the first only if it is an optimum, is not lopsided, and lies in the first cones.
"""

from collections.abc import Callable

import numpy as np

from boxqp.inputs.cones import Cones
from boxqp.interfaces.cvxpy.balancing import Boost
from boxqp.linalg.types import Floats, Ints
from boxqp.result import Result, Status

LOPSIDED = 1e5  # a ratio of a to b that leaves the smaller about three digits at the usual `tol`
LARGEST_RATIO = 1e12  # beyond it, an answer's own errors set the ratio
ROUNDS = 3  # enough for the squares of numbers from 1e-12 to 1e12

_HALTED = Status.TIME_LIMIT, Status.ITERATION_LIMIT, Status.STOPPED


def rebalanced(first: Result, cones: Cones, solve: Callable[[Cones], Result], tol: float) -> Result:
    """`first`, or a better result of `solve` on boosted cones, with multipliers for `cones`."""
    if first.status in _HALTED or not len(heads := _rotated(cones)):
        return first
    result, present, factors = first, cones, np.ones(len(heads))
    for _ in range(ROUNDS):
        if (ratios := _ratios_to_mend(result, present, heads)) is None:
            break
        factors = factors * np.exp2(np.round(np.log2(ratios) / 2))
        boost = Boost(heads, factors)
        present = Cones(boost.apply(cones.G), boost.apply(cones.h), cones.sizes)
        result = solve(present)
        if result.status in _HALTED:
            break
        mended = result.success and _ratios_to_mend(result, present, heads) is None
        if mended and _lies_in(cones, result.x, tol):
            result.cone_multipliers = cones.split(boost.restore(result.cone_multipliers))
            return result
    return first


def _rotated(cones: Cones) -> Ints:
    """The first rows of the cones whose first two are a sum and a difference."""
    heads = cones.starts[:-1][cones.sizes > 2]
    heads = heads[np.abs(cones.h[heads]) == np.abs(cones.h[heads + 1])]
    if not len(heads):
        return heads
    rows = abs(cones.G.tocsr())
    return heads[np.diff((rows[heads] != rows[heads + 1]).indptr) == 0]


def _ratios_to_mend(result: Result, cones: Cones, heads: Ints) -> Floats | None:
    """For each rotated cone, b over a as far as the answer tells. None if they may stay."""
    certificate = result.certificate
    if certificate is None:
        v = cones.G @ result.x + cones.h
    elif certificate.ray is not None:
        v = cones.G @ certificate.ray
    elif certificate.cone_multipliers is not None:
        v = np.concatenate(certificate.cone_multipliers)
        v[heads + 1] *= -1  # multipliers are lopsided the other way
    else:
        return None
    a, b = np.abs(v[heads] + v[heads + 1]), np.abs(v[heads] - v[heads + 1])
    with np.errstate(all="ignore"):
        ratios = np.clip(np.nan_to_num(b / a, nan=1.0), 1 / LARGEST_RATIO, LARGEST_RATIO)
    lopsided = np.maximum(ratios, 1 / ratios) > LOPSIDED
    # At an optimum some squares are simply zero. Only if all are lopsided is it a matter of units.
    return ratios if (lopsided.all() if result.success else lopsided.any()) else None


def _lies_in(cones: Cones, x: Floats, tol: float) -> bool:
    G, heads = cones.G, cones.starts[:-1]
    v, terms = G @ x + cones.h, abs(G) @ np.abs(x) + np.abs(cones.h)
    tails = v.copy()
    tails[heads] = 0.0
    excess = np.sqrt(np.add.reduceat(tails**2, heads)) - v[heads]
    return bool((excess <= tol * np.add.reduceat(terms, heads)).all())
