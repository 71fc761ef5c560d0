"""Choose between multiplying out a quadratic term and giving its factor variables of its own.

The terms add up to v'Sv/2 with v = Lx + c. Multiplying out gives the Hessian L'SL and adds
nothing to the problem, but it squares the condition number and may fill the matrix. Lifting an
entry of v makes it a variable, tied to x by an equality.
"""

from enum import Enum, auto
from typing import Any

import numpy as np

from boxqp.linalg.types import Flags

LARGEST_HESSIAN = 5e7  # entries; multiplying out beyond this would take gigabytes
SMALL_HESSIAN = 1e5  # entries; up to here, dense algebra beats any lifted form
FILL = 10  # lifting pays for its rows once the Hessian would be this many times the data
LONG = 100  # a row of v that meets this many coefficients is what fills such a Hessian


class Kind(Enum):
    """What the terms and the signs of their weights say about the objective."""

    SQUARES = auto()  # convex
    FORMS = auto()  # convex if the matrices are positive semidefinite
    OTHER = auto()


def choose_lifted(
    L: Any, S: Any, kind: Kind, only_bounds: bool, is_integer: bool, method: str
) -> Flags:
    """Which entries of v to lift. For the box method, none. L is in CSR form."""
    lengths = np.diff(L.indptr)
    if method == "box":
        return np.zeros(len(lengths), dtype=bool)
    compound = lengths > 1
    general = compound & ~_differences(L, lengths)
    if is_integer:  # the tree takes its bounds from the curvature in the model's own variables
        kind = Kind.OTHER
    if kind is Kind.SQUARES and only_bounds and (general.any() or method == "block_pivot"):
        return compound  # the form in which bounded least squares is recognized
    if kind is Kind.SQUARES or (kind is Kind.FORMS and not only_bounds) or not general.any():
        return general
    met = (S != 0) @ lengths.astype(float)
    entries = min(lengths @ met, L.shape[1] ** 2)
    if only_bounds:  # lifting would cost it the box method
        return general & (met > LONG) & (entries > LARGEST_HESSIAN)
    return general & (met > FILL) & (entries > max(SMALL_HESSIAN, FILL * (L.nnz + S.nnz)))


def _differences(L: Any, lengths: Any) -> Flags:
    """The rows a * (x[i] - x[j]), whose squares multiply out with no loss and little fill."""
    pairs = lengths == 2
    first = L.indptr[:-1][pairs]
    pairs[pairs] = L.data[first] == -L.data[first + 1]
    return pairs
