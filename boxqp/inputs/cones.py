"""Second-order cones: check them, and stack them into one matrix."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any

import numpy as np
import scipy.sparse as sp

from boxqp.inputs._checks import finite_matrix, finite_vector
from boxqp.inputs.coercion import real_array
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Floats, Ints


class UnsupportedCones(ValueError):
    """Cones were given beside integer variables, penalized rows or a nonconvex objective."""


class Cones:
    """Many cones at once: each block v of Gx + h has v[0] >= norm(v[1:]).

    It stands wherever a list of pairs (G, h) does, and iterates as one. The data is checked and
    copied, and cannot be changed afterwards.

    Args:
        G: The rows of all cones, dense or sparse, one cone after another.
        h: One entry for each row; None stands for zeros.
        sizes: How many rows each cone has.
    """

    __slots__ = ("h", "matrix", "sizes", "starts")

    def __init__(self, G: Any, h: Any, sizes: Any) -> None:
        matrix = finite_matrix("G", G)
        self.matrix: Matrix = Matrix.of(matrix.to_sparse()) if matrix.is_dense else matrix
        self.h: Floats = _offsets("h", h, matrix.rows)
        self.sizes: Ints = _sizes(sizes, matrix.rows)
        self.starts: Ints = np.append(0, np.cumsum(self.sizes)).astype(np.int32)
        self.sizes.flags.writeable = self.starts.flags.writeable = False

    @property
    def G(self) -> Any:
        """A copy of the stacked rows, as a CSC array."""
        return self.matrix.to_sparse().copy()

    def split(self, stacked: Floats) -> list[Floats]:
        """A view of each cone's part of a vector that has an entry for each row."""
        return [stacked[begin:end] for begin, end in pairwise(self.starts.tolist())]

    def __len__(self) -> int:
        return len(self.sizes)

    def __iter__(self) -> Iterator[tuple[Any, Floats]]:
        rows = self.matrix.to_sparse().tocsr()
        for begin, end in pairwise(self.starts.tolist()):
            yield rows[begin:end], self.h[begin:end]

    def __reduce__(self) -> tuple[type, tuple[Any, Floats, Ints]]:
        return Cones, (self.matrix.to_sparse(), self.h, self.sizes)

    def __repr__(self) -> str:
        return f"<boxqp.Cones: {len(self)} cones with {self.matrix.rows} rows in all>"


def checked_cones(cones: Any, n: int | None) -> Cones | None:
    """The argument `cones` in stacked form, or None. If n is None, the cones may say what it is."""
    if cones is not None and not isinstance(cones, Cones):
        cones = _stack(cones, n)
    if not cones:
        return None
    _require_columns("G of cones", cones.matrix, n)
    return cones


def revised_cones(old: Cones | None, cones: Any, n: int) -> Cones | None:
    """New cones of the old sizes. An equal G stays the same object, so what it gave is kept."""
    new = checked_cones(cones, n)
    if old is None and new is None:
        return None
    if old is None or new is None or not np.array_equal(old.sizes, new.sizes):
        raise ValueError(
            "an update must keep the number of cones and the size of each:"
            " make a new Solver to change them"
        )
    if not (new.matrix.same_pattern(old.matrix) and (new.matrix.data == old.matrix.data).all()):
        return new
    return with_offsets(old, new.h)


def with_offsets(cones: Cones, h: Floats) -> Cones:
    """The same G, as the same object, with an h that needs no check."""
    same = Cones.__new__(Cones)
    same.matrix, same.h, same.sizes, same.starts = cones.matrix, h, cones.sizes, cones.starts
    return same


def _stack(pairs: Any, n: int | None) -> Cones | None:
    if not isinstance(pairs, Iterable) or isinstance(pairs, str | np.ndarray) or sp.issparse(pairs):
        raise TypeError(f"cones must be a list of pairs (G, h), not {type(pairs).__name__}")
    blocks, offsets = [], []
    for k, pair in enumerate(pairs):
        if not isinstance(pair, tuple | list) or len(pair) != 2:
            raise TypeError(f"cones[{k}] must be a pair (G, h): one cone is cones=[(G, h)]")
        block = finite_matrix(f"cones[{k}].G", pair[0])
        if not block.rows:
            raise ValueError(f"cones[{k}].G has no rows: its first row is what bounds the norm")
        _require_columns(f"cones[{k}].G", block, n)
        n = block.columns
        blocks.append(_entries(block))
        offsets.append(_offsets(f"cones[{k}].h", pair[1], block.rows))
    if not blocks:
        return None
    sizes = np.array([len(h) for h in offsets])
    rows, columns, values = (np.concatenate(part) for part in zip(*blocks, strict=True))
    rows = rows + np.repeat(np.cumsum(sizes) - sizes, [len(block[0]) for block in blocks])
    G = sp.coo_array((values, (rows, columns)), shape=(sizes.sum(), n))
    return Cones(G, np.concatenate(offsets), sizes)


def _entries(block: Matrix) -> tuple[Any, Any, Floats]:
    """Rows, columns and values. SciPy takes far longer over each of many small blocks."""
    if block.is_dense:
        rows, columns = np.nonzero(block.data)
        return rows, columns, block.data[rows, columns]
    columns = np.searchsorted(block.indptr, np.arange(block.stored, dtype=np.int32), "right") - 1
    return block.indices, columns, block.data


def _require_columns(name: str, G: Matrix, n: int | None) -> None:
    if n is not None and G.columns != n:
        raise ValueError(
            f"{name} has shape ({G.rows}, {G.columns}), but must have {n} columns,"
            " one for each variable"
        )


def _offsets(name: str, h: Any, rows: int) -> Floats:
    """A single number is refused, since it is more likely meant for the first row than for all."""
    if h is not None and (h := real_array(name, h)).size != rows:
        raise ValueError(
            f"{name} has shape {h.shape}, but must have {rows} entries, one for each row of G"
        )
    return finite_vector(name, h if h is None else h.reshape(rows), rows)


def _sizes(sizes: Any, rows: int) -> Ints:
    array = real_array("sizes", sizes)
    if array.ndim != 1 or not ((array >= 1) & (array == np.floor(array))).all():
        raise ValueError("sizes must be a list of positive whole numbers, one for each cone")
    if array.sum() != rows:
        raise ValueError(f"sizes add up to {array.sum():.0f}, but G has {rows} rows")
    return array.astype(np.int32)
