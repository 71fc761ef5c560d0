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
LONG = 100  # a row of v that meets this many coefficients is what fills such a Hessian


class Kind(Enum):
    """What the terms and the signs of their weights say about the objective."""

    SQUARES = auto()  # convex
    FORMS = auto()  # convex if the matrices are positive semidefinite
    OTHER = auto()


def choose_lifted(L: Any, S: Any, kind: Kind, only_bounds: bool, method: str) -> Flags:
    """Which entries of v to lift. For the box method, none. L is in CSR form."""
    lengths = np.diff(L.indptr)
    if method == "box":
        return np.zeros(len(lengths), dtype=bool)
    compound = lengths > 1
    general = compound & ~_differences(L, lengths)
    if kind is Kind.SQUARES and only_bounds and (general.any() or method == "block_pivot"):
        return compound  # the form in which bounded least squares is recognized
    if kind is Kind.SQUARES or (kind is Kind.FORMS and not only_bounds) or not general.any():
        return general
    met = (S != 0) @ lengths.astype(float)
    too_large = min(lengths @ met, L.shape[1] ** 2) > LARGEST_HESSIAN
    return general & (met > LONG) & too_large


def _differences(L: Any, lengths: Any) -> Flags:
    """The rows a * (x[i] - x[j]), whose squares multiply out with no loss and little fill."""
    pairs = lengths == 2
    first = L.indptr[:-1][pairs]
    pairs[pairs] = L.data[first] == -L.data[first + 1]
    return pairs
