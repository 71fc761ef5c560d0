"""Public test problems, which live outside the project. Tests that need them skip without them."""

import os
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp

ROOT = Path(os.environ.get("BOXQP_CORPUS", Path(__file__).parents[3] / "shared" / "corpus"))


def path(*parts):
    found = ROOT.joinpath(*parts)
    if not found.exists():
        pytest.skip(f"the corpus has no {'/'.join(parts)}")
    return found


def names(group):
    """The problems of a set, for `parametrize`, which skips the test if there are none."""
    return sorted(file.stem for file in (ROOT / group).glob("*.npz"))


def load(group, name):
    """A problem's arrays as attributes. `data` holds the arguments of `solve_qp`."""
    with np.load(path(group, f"{name}.npz")) as file:
        arrays = dict(file)
    for key in [key.removesuffix("_indptr") for key in arrays if key.endswith("_indptr")]:
        *parts, shape = (arrays.pop(f"{key}_{p}") for p in ("data", "indices", "indptr", "shape"))
        arrays[key] = sp.csc_matrix(tuple(parts), shape=tuple(shape))
    if "P" in arrays:
        arrays["data"] = {key: arrays[key] for key in ("P", "q", "A", "l", "u", "lb", "ub")}
    return SimpleNamespace(**{"x0": None, "optimum": None, **arrays})
