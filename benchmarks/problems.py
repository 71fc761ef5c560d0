"""Load test problems: one .npz file each, in a directory for each set.

A file holds the vectors q, l, u, lb and ub, and each sparse matrix (P, A; C for least squares) as
`<name>_data`, `_indices`, `_indptr` and `_shape`, compressed by columns.
"""

from types import SimpleNamespace

import numpy as np
import scipy.sparse as sp


def load(path):
    """A problem's arrays as attributes. `data` holds the arguments of `solve_qp`."""
    with np.load(path) as file:
        arrays = dict(file)
    for key in [key.removesuffix("_indptr") for key in arrays if key.endswith("_indptr")]:
        *parts, shape = (arrays.pop(f"{key}_{p}") for p in ("data", "indices", "indptr", "shape"))
        arrays[key] = sp.csc_matrix(tuple(parts), shape=tuple(shape))
    if "P" in arrays:
        arrays["data"] = {key: arrays[key] for key in ("P", "q", "A", "l", "u", "lb", "ub")}
    return SimpleNamespace(**{"x0": None, "optimum": None, **arrays})
