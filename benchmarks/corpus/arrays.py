"""A converted problem, its checksum, and its file."""

import hashlib
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

NO_LIMIT = 9e19  # the sources write 1e20, give or take a constant


@dataclass
class Arrays:
    """Minimize x'Px/2 + q'x + r subject to l <= Ax <= u and lb <= x <= ub. Numbers broadcast."""

    P: Any
    q: Any
    A: Any = None
    l: Any = -np.inf
    u: Any = np.inf
    lb: Any = -np.inf
    ub: Any = np.inf
    r: Any = 0.0
    integer: Any = False
    x0: Any = None

    def __post_init__(self) -> None:
        self.P = sp.csc_array(self.P, dtype=float)
        n = self.P.shape[0]
        self.A = sp.csc_array((0, n) if self.A is None else self.A, dtype=float)
        for matrix in self.P, self.A:
            matrix.eliminate_zeros()
        self.q, self.r = _vector(self.q, n), float(np.ravel(self.r)[0])
        self.l, self.u = (_limits(side, self.A.shape[0]) for side in (self.l, self.u))
        self.lb, self.ub = (_limits(side, n) for side in (self.lb, self.ub))
        self.integer = _vector(self.integer, n) != 0
        self.x0 = None if self.x0 is None else _vector(self.x0, n)

    def checksum(self) -> str:
        """The same for any order of variables and rows, sign of a row, and rounding in the data.

        It hashes sums of terms of one sign, to seven digits. Pi keeps round numbers off a tie.
        """
        side = np.isfinite(self.u) * 1.0 - np.isfinite(self.l)
        limit = np.where(side > 0, self.u, self.l)
        weight, reach = abs(self.P).sum(axis=1), abs(self.A).sum(axis=0)
        parts = [self.P.data, self.P.diagonal(), self.q, [self.r], self.lb, self.ub]
        parts += [abs(self.A.data), abs(np.r_[self.l, self.u])]
        parts += [self.A.data * side[self.A.indices], side[side != 0] * limit[side != 0]]
        parts += [weight**2, reach**2, weight * self.q, reach * self.q, weight * reach]
        parts += [self.integer * (1 + weight + reach), [] if self.x0 is None else self.x0]
        figures = [*self.A.shape]
        for part in map(np.asarray, parts):
            finite = part[np.isfinite(part)]
            sums = finite[finite > 0].sum(), finite[finite < 0].sum()
            figures += [len(part) - len(finite), *(f"{np.pi * total:.6e}" for total in sums)]
        return hashlib.sha256(" ".join(map(str, figures)).encode()).hexdigest()[:16]

    def save(self, path: Path, optimum: float | None) -> None:
        """Write the format of `benchmarks/problems.py`, whole or not at all."""
        data = {key: getattr(self, key) for key in ("q", "l", "u", "lb", "ub", "r", "x0")}
        data |= {"optimum": optimum, "integer": self.integer if self.integer.any() else None}
        for key, matrix in ("P", self.P), ("A", self.A):
            for part in "data", "indices", "indptr", "shape":
                data[f"{key}_{part}"] = getattr(matrix, part)
        partial = path.with_suffix(".partial")
        with open(partial, "wb") as file:
            np.savez_compressed(file, **{k: v for k, v in data.items() if v is not None})
        os.replace(partial, path)


def _vector(values: Any, size: int) -> np.ndarray:
    values = values.toarray() if sp.issparse(values) else values
    return np.broadcast_to(np.ravel(values), size).astype(float)


def _limits(values: Any, size: int) -> np.ndarray:
    limits = _vector(values, size)
    return np.where(abs(limits) >= NO_LIMIT, np.copysign(np.inf, limits), limits)
