"""Bounded least-squares problems with planted solutions (Adlers 1998, Algorithm 4.1)."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import splu

UPPER = 10.0
LARGEST_MULTIPLIER = 10.0
CLEARANCE = 0.1  # of free variables from their bounds, and of multipliers from zero
DENSE_KINDS = (
    "plain", "exact", "sparse exact", "duplicates", "half rank", "tenth rank", "half rank exact"
)  # fmt: skip


@dataclass
class Planted:
    """Minimize |Cx - d| subject to 0 <= x <= UPPER."""

    C: sp.csc_array
    d: np.ndarray
    solution: np.ndarray


def nfac(k: int, seed: int = 0) -> sp.csc_array:
    """A k by k grid with four observations of the four corners of each square (section 4.1)."""
    corner = (k * np.arange(k - 1)[:, None] + np.arange(k - 1)).ravel()
    columns = np.repeat(corner[:, None] + [0, 1, k, k + 1], 4, axis=0).ravel()
    values = np.random.default_rng(seed).random(len(columns))
    rows = np.arange(len(columns)) // 4
    return sp.csc_array((values, (rows.astype(np.int32), columns.astype(np.int32))))


def ill_conditioned(
    m: int, n: int, condition: float, noise: float, seed: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """A dense C with singular values spread evenly in the exponent, and a d near C [0, 1]^n."""
    rng = np.random.default_rng(seed)
    U, V = (np.linalg.qr(rng.standard_normal((rows, n)))[0] for rows in (m, n))
    C = U * np.geomspace(1, 1 / condition, n) @ V.T
    return C, C @ rng.random(n) + noise * rng.standard_normal(m)


def dense_fit(
    m: int, n: int, kind: str, entries: str, seed: int = 0
) -> tuple[np.ndarray, np.ndarray]:
    """C and d of one of `DENSE_KINDS`, with "normal" or "uniform" entries, for x >= 0."""
    rng = np.random.default_rng(seed)
    draw = rng.standard_normal if entries == "normal" else rng.random
    C = draw((m, n))
    if kind == "duplicates":
        C[:, n // 2 :] = C[:, : n - n // 2]
    elif "rank" in kind:
        rank = max(2, min(m, n) // (2 if "half" in kind else 10))
        C = draw((m, rank)) @ draw((rank, n))
    if "exact" not in kind:
        return C, draw(m)
    used = rng.permutation(n) < (n / 10 if "sparse" in kind else n / 2)
    return C, C @ (used * rng.random(n))


def plant(C: sp.csc_array, degenerate: bool, seed: int = 0) -> Planted:
    """Half the variables are free. If `degenerate` (type B), half the others have no multiplier."""
    rng, n = np.random.default_rng(seed), C.shape[1]
    kind = rng.permutation(n) % 8
    lower, upper = kind < 2, kind >= 6
    x = rng.uniform(CLEARANCE, UPPER - CLEARANCE, n)
    x[lower], x[upper] = 0.0, UPPER
    gradient = rng.uniform(CLEARANCE, LARGEST_MULTIPLIER, n) * (1.0 * lower - upper)
    if degenerate:
        gradient[kind % 2 == 1] = 0.0
    return Planted(C, _times(C, x, -_shortest_residual(C, gradient)), x)


def _shortest_residual(C: sp.csc_array, gradient: np.ndarray) -> np.ndarray:
    """The r of least norm with C'r = gradient, by the refined equations of the second kind."""
    factor = splu(
        sp.csc_array(C.T @ C),
        permc_spec="MMD_AT_PLUS_A",
        diag_pivot_thresh=0.0,
        options={"SymmetricMode": True},
    )
    residual = C @ factor.solve(gradient)
    for _ in range(3):
        residual -= C @ factor.solve(_times(C.T, residual, -gradient))
    return residual


def _times(M: sp.sparray, x: np.ndarray, start: np.ndarray) -> np.ndarray:
    """start + M x in about twice the working precision, rounded once."""
    M = sp.csr_array(M)
    high, low, lengths = start.copy(), np.zeros(len(start)), np.diff(M.indptr)
    for place in range(lengths.max(initial=0)):
        rows = np.flatnonzero(lengths > place)
        entries = M.indptr[rows] + place
        for a in _halves(M.data[entries]):
            for b in _halves(x[M.indices[entries]]):
                old, term = high[rows], a * b
                high[rows] = total = old + term
                low[rows] += (old - (total - (total - old))) + (term - (total - old))
    return high + low


def _halves(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Dekker's split into two numbers of 26 bits, whose products are exact."""
    scaled = values * (2.0**27 + 1)
    head = scaled - (scaled - values)
    return head, values - head
