"""Turn any accepted form of input into float64, or say why it cannot be.

This is the slow road: `_checks` comes here only for data that is not already in its form.
"""

from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np
import scipy.sparse as sp

from boxqp.linalg.types import Floats

LARGEST_INDEX = 2**31 - 2
INFINITE_LIMIT = 1e20  # a limit of this magnitude or more is none


def entry_name(name: str, index: tuple[int, ...]) -> str:
    return f"{name}[{', '.join(str(int(i)) for i in index)}]" if index else name


def real_array(name: str, value: Any, missing: float | None = None) -> Floats:
    """`value` as float64 in C order. An entry that is None becomes `missing`, if that is given."""
    if type(value) is float or (type(value) is int and abs(value) < 2**63):
        return np.array(value, dtype=np.float64)
    if sp.issparse(value):
        return compressed_columns(name, value).toarray(order="C")
    if np.ma.is_masked(value):
        index = tuple(np.argwhere(np.ma.getmaskarray(value))[0])
        raise ValueError(f"{entry_name(name, index)} is masked: fill it with a number")
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise ValueError(f"{name} is not rectangular: its rows differ in length") from error
    if array.dtype.kind == "c":
        where = np.argwhere(array.imag != 0)
        raise _complex_error(entry_name(name, tuple(where[0])) if len(where) else name)
    if array.dtype.kind in "US":
        array = np.asarray(value, dtype=object)  # NumPy made text of the numbers too
    if array.dtype.kind == "O":
        return _from_objects(name, array, missing)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}")
    return np.array(array, dtype=np.float64, order="C")


def _from_objects(name: str, array: Any, missing: float | None) -> Floats:
    result = np.empty(array.shape)
    for index, entry in np.ndenumerate(array):
        if entry is None and missing is not None:
            result[index] = missing
        elif isinstance(entry, Real | Decimal | np.bool_):
            try:
                result[index] = float(entry)
            except OverflowError:
                result[index] = -np.inf if entry < 0 else np.inf
        else:
            raise TypeError(f"{entry_name(name, index)} must be a real number, not {entry!r:.60}")
    return result


def _complex_error(entry: str) -> TypeError:
    return TypeError(f"{entry} is complex, and boxqp takes real data only")


def compressed_columns(name: str, matrix: Any) -> Any:
    """A sparse matrix of any format as a float64 CSC copy, sorted and without duplicates."""
    if matrix.ndim > 2:
        raise ValueError(f"{name} must be a matrix, but has shape {matrix.shape}")
    if max(matrix.shape) > LARGEST_INDEX or np.size(getattr(matrix, "data", 0)) > LARGEST_INDEX:
        raise ValueError(f"{name} is too large: sizes are limited to {LARGEST_INDEX}")
    try:
        entries = _checked_entries(matrix)
    except (ValueError, TypeError, IndexError) as error:
        raise ValueError(f"{name} has corrupt sparse index arrays: {error}") from error
    if entries.dtype.kind == "c":
        where = np.flatnonzero(entries.data.imag)
        index = (entries.row[where[0]], entries.col[where[0]]) if where.size else ()
        raise _complex_error(entry_name(name, index))
    # Duplicates are summed after the cast, since narrow integers would wrap around.
    parts = (entries.data.astype(np.float64), (entries.row, entries.col))
    return sp.csc_array(parts, shape=entries.shape)


def _checked_entries(matrix: Any) -> Any:
    """The matrix in COO format. SciPy's conversions trust their indices, so check them first."""
    if matrix.format in ("csc", "csr", "bsr"):
        if np.any(np.diff(matrix.indptr) < 0):
            raise ValueError("indptr decreases")
        matrix = matrix.copy()
        matrix.check_format(full_check=True)
    if matrix.ndim == 1:
        matrix = matrix.reshape((1, -1))
    entries = matrix.tocoo()
    return sp.coo_array((entries.data, (entries.row, entries.col)), shape=entries.shape)
