"""Load test problems: one .npz file each, in a directory for each set.

A file holds the vectors q, l, u, lb and ub, the constant r, perhaps x0, optimum and the mask
`integer`, and each sparse matrix (P and A) as `<name>_data`, `_indices`, `_indptr` and `_shape`,
compressed by columns. A least-squares problem has C, d, lb, ub and its solution instead.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import scipy.sparse as sp


@dataclass
class Problem:
    """Minimize x'Px/2 + q'x + r subject to l <= Ax <= u and lb <= x <= ub.

    A least-squares problem, minimize |Cx - d|^2/2, also carries C, d and its planted solution.
    """

    name: str
    P: sp.csc_matrix
    q: np.ndarray
    A: sp.csc_matrix
    l: np.ndarray
    u: np.ndarray
    lb: np.ndarray
    ub: np.ndarray
    r: float = 0.0
    x0: np.ndarray | None = None
    optimum: float | None = None
    C: sp.csc_matrix | None = None
    d: np.ndarray | None = None
    solution: np.ndarray | None = None
    integer: np.ndarray | None = None

    @property
    def data(self) -> dict:
        """The arguments of `solve_qp`."""
        return {key: getattr(self, key) for key in ("P", "q", "A", "l", "u", "lb", "ub")}

    def objective(self, x: np.ndarray) -> float:
        return float(0.5 * x @ (self.P @ x) + self.q @ x + self.r)


def load(path: str | Path) -> Problem:
    name = Path(path).stem
    with np.load(path) as file:
        data = dict(file)

    def matrix(key: str) -> sp.csc_matrix:
        parts = (data[f"{key}_data"], data[f"{key}_indices"], data[f"{key}_indptr"])
        return sp.csc_matrix(parts, shape=tuple(data[f"{key}_shape"]))

    if "d" in data:
        C, d, none = matrix("C"), data["d"], np.zeros(0)
        P = (C.T @ C).tocsc().sorted_indices()
        no_rows = sp.csc_matrix((0, C.shape[1]))
        return Problem(
            name, P, -(C.T @ d), no_rows, none, none, data["lb"], data["ub"],
            r=0.5 * d @ d, C=C, d=d, solution=data["solution"],
        )  # fmt: skip
    return Problem(
        name, matrix("P"), data["q"], matrix("A"), data["l"], data["u"], data["lb"], data["ub"],
        r=float(data["r"]), x0=data.get("x0"), integer=data.get("integer"),
        optimum=float(data["optimum"]) if "optimum" in data else None,
    )  # fmt: skip


def paths(folder: str | Path) -> list[Path]:
    found = sorted(Path(folder).glob("*.npz"))
    if not found:
        raise SystemExit(f"no problems in {folder}")
    return found
