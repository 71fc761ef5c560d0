"""Converters of files that list numbers. Each takes the file's bytes, then its arguments."""

import io
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.io import loadmat

from benchmarks.corpus.arrays import Arrays

BINARY: dict[str, Any] = {"lb": 0, "ub": 1, "integer": True}
LEAST_HOLDING = 0.01  # of an asset that is held at all


def _numbers(data: bytes) -> np.ndarray:
    return np.array(data.split(), dtype=float)


def _symmetric(triples: np.ndarray, n: int) -> np.ndarray:
    """From lines of row, column and value, numbered from 1, with each pair once."""
    rows, columns, values = triples.reshape(-1, 3).T
    matrix = np.zeros((n, n))
    np.add.at(matrix, (rows.astype(int) - 1, columns.astype(int) - 1), values)
    return matrix + matrix.T - np.diag(matrix.diagonal())


def spar(data: bytes, sense: float = -1) -> Arrays:
    """n, c and Q of x'Qx/2 + c'x over the unit box, which is maximized unless `sense` is 1."""
    numbers = _numbers(data)
    n = int(numbers[0])
    return Arrays(sense * numbers[1 + n :].reshape(n, n), sense * numbers[1 : 1 + n], lb=0, ub=1)


def spar_on_simplex(data: bytes) -> Arrays:
    box = spar(data)
    return Arrays(box.P, box.q, np.ones((1, len(box.q))), 1, 1, 0, 1)


def biq(data: bytes) -> Arrays:
    """n, a count, and one triangle of Q in a minimization of x'Qx over binary x."""
    numbers = _numbers(data)
    Q = _symmetric(numbers[2:], int(numbers[0]))
    return Arrays(2 * (Q - np.diag(Q.diagonal())), Q.diagonal(), **BINARY)


def max_cut(data: bytes) -> Arrays:
    """n, a count, and the weighted edges. The objective is minus the cut's weight."""
    numbers = _numbers(data)
    W = _symmetric(numbers[2:], int(numbers[0]))
    return Arrays(2 * W, -W.sum(axis=1), **BINARY)


def clique(data: bytes) -> Arrays:
    """A DIMACS graph, in Motzkin and Straus's form: the minimum is 1 / the largest clique."""
    lines = [line.split() for line in data.splitlines()]
    n = next(int(words[2]) for words in lines if words[:1] == [b"p"])
    edges = np.array([[*words[1:3], 1] for words in lines if words[:1] == [b"e"]], dtype=float)
    return Arrays(2.0 * (_symmetric(edges, n) == 0), 0, np.ones((1, n)), 1, 1, 0, 1)


def knapsack(data: bytes) -> Arrays:
    """A title, n, the profits of items and of pairs, a zero, the capacity and the weights."""
    numbers = _numbers(data.lstrip().partition(b"\n")[2].partition(b"Comments")[0])
    n = int(numbers[0])
    pairs = np.zeros((n, n))
    pairs[np.triu_indices(n, 1)] = numbers[1 + n : -n - 2]
    profits, capacity, weights = numbers[1 : 1 + n], numbers[-n - 1], numbers[None, -n:]
    return Arrays(-pairs - pairs.T, -profits, weights, u=capacity, **BINARY)


def assignment(data: bytes) -> Arrays:
    """n, the flows and the distances of QAPLIB."""
    numbers = _numbers(data)
    n = int(numbers[0])
    Q = np.kron(*numbers[-2 * n * n :].reshape(2, n, n))
    A = np.vstack([np.kron(np.eye(n), np.ones(n)), np.kron(np.ones(n), np.eye(n))])
    return Arrays(Q + Q.T, 0, A, 1, 1, **BINARY)


def portfolio(data: bytes, most_assets: float, least_return: float) -> Arrays:
    """n, each asset's mean and deviation, and the correlations. Returns are taken in percent."""
    numbers = _numbers(data)
    n = int(numbers[0])
    mean, deviation = 100 * numbers[1 : 1 + 2 * n].reshape(n, 2).T
    covariance = _symmetric(numbers[1 + 2 * n :], n) * np.outer(deviation, deviation)
    one, none, same = np.ones((1, n)), np.zeros((1, n)), np.eye(n)
    A = np.block(
        [[one, none], [mean, none], [none, one], [same, -same], [same, -LEAST_HOLDING * same]]
    )
    l = np.r_[1, least_return, np.full(1 + n, -np.inf), np.zeros(n)]
    u = np.r_[1, np.inf, most_assets, np.zeros(n), np.full(n, np.inf)]
    P = np.kron([[2, 0], [0, 0]], covariance)
    return Arrays(P, 0, A, l, u, 0, 1, integer=np.arange(2 * n) >= n)


def maros_meszaros(data: bytes) -> Arrays:
    """A MATLAB file whose last rows are the bounds."""
    file = loadmat(io.BytesIO(data))
    A, l, u = sp.csr_array(file["A"]), file["l"].ravel(), file["u"].ravel()
    m = A.shape[0] - A.shape[1]
    return Arrays(file["P"], file["q"], A[:m], l[:m], u[:m], l[m:], u[m:], file["r"])


def quadprog(data: bytes) -> Arrays:
    """A MATLAB file with the arguments of quadprog."""
    file = {key.lower(): value for key, value in loadmat(io.BytesIO(data)).items()}
    return _two_kinds_of_row(*map(file.get, ("h", "f", "a", "b", "aeq", "beq", "lb", "ub")))


def qpsolvers(data: bytes) -> Arrays:
    """A problem that qpsolvers has saved. It pickles an absent part, and no pickle is opened."""
    file = np.load(io.BytesIO(data))

    def part(key: str) -> np.ndarray | None:
        try:
            return file[key]
        except (KeyError, ValueError):
            return None

    return _two_kinds_of_row(*map(part, ("P", "q", "G", "h", "A", "b", "lb", "ub")))


def _two_kinds_of_row(P: Any, q: Any, G: Any, h: Any, A: Any, b: Any, lb: Any, ub: Any) -> Arrays:
    """Gx <= h and Ax = b. Any part after q may be None or empty."""

    def given(part: Any, default: Any) -> Any:
        return default if part is None or 0 in part.shape else part

    none = np.zeros((0, P.shape[0]))
    rows = sp.vstack([sp.csr_array(given(matrix, none), dtype=float) for matrix in (G, A)])
    h, b = np.ravel(given(h, [])), np.ravel(given(b, []))
    l, u = np.r_[np.full(len(h), -np.inf), b], np.r_[h, b]
    return Arrays(P, q, rows, l, u, given(lb, -np.inf), given(ub, np.inf))
