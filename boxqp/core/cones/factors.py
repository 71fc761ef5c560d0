"""A cone as a product: a b >= the squares of its other rows, for a = v0 + v1 and b = v0 - v1.

That is how x'x <= t is stated, with a = t and b = 1. In v0 and v1 the smaller factor is hidden by
the rounding of the larger, so what must be exact is done on the factors.
"""

import numpy as np
import scipy.sparse as sp

from boxqp.inputs.cones import Cones
from boxqp.linalg.types import Floats


def paired_heads(cones: Cones) -> np.ndarray:
    """The first row of each cone that has a second."""
    return cones.starts[:-1][cones.sizes > 1]


def to_factors(v: Floats, heads: np.ndarray) -> Floats:
    """v with a and b in place of v0 and v1, at the given heads. Done twice, it doubles both."""
    factors = v.copy()
    factors[heads], factors[heads + 1] = v[heads] + v[heads + 1], v[heads] - v[heads + 1]
    return factors


def pairwise(size: int, heads: np.ndarray, *block: Floats | float) -> sp.csr_array:
    """The identity, but for a block of order two, given by rows, at each head."""
    others = np.delete(np.arange(size), np.append(heads, heads + 1))
    rows = np.concatenate([others, heads, heads, heads + 1, heads + 1])
    columns = np.concatenate([others, heads, heads + 1, heads, heads + 1])
    entries = [np.ones(len(others)), *(np.broadcast_to(entry, len(heads)) for entry in block)]
    return sp.csr_array((np.concatenate(entries), (rows, columns)), shape=(size, size))
