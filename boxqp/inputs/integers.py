"""Read which variables are integers."""

from typing import Any

import numpy as np

from boxqp.linalg.types import Flags


def integer_mask(integer: Any, n: int) -> Flags | None:
    """A read-only mask from a mask, one boolean for all, or indices. None if it is empty."""
    if integer is None:
        return None
    given = np.array(sorted(integer) if isinstance(integer, set | frozenset) else integer)
    if given.dtype == bool:
        if given.ndim and given.shape not in ((n,), (n, 1), (1, n)):
            raise ValueError(
                f"integer has shape {given.shape}, but a mask must have {n} entries,"
                " one for each variable"
            )
        mask = np.broadcast_to(given.ravel(), n).copy()
    elif given.size == 0:
        return None
    elif given.dtype.kind in "iu" and given.ndim <= 1:
        mask = _from_indices(given.ravel(), n)
    else:
        raise TypeError(
            f"integer must be a mask of booleans or a list of indices, not {integer!r:.60}"
        )
    mask.flags.writeable = False
    return mask if mask.any() else None


def _from_indices(indices: np.ndarray, n: int) -> Flags:
    if (outside := indices[(indices < -n) | (indices >= n)]).size:
        raise ValueError(f"integer names variable {outside[0]}, but there are only {n}")
    mask = np.zeros(n, bool)
    mask[indices] = True
    # A list of zeros and ones that was meant as a mask would silently name two variables.
    if np.count_nonzero(mask) < len(indices):
        raise ValueError(
            "integer repeats an index: whole numbers are indices, so give a mask as booleans"
        )
    return mask
