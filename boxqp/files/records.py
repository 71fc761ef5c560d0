"""What both formats do with the entries that their parsers record, each with its line."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from boxqp.files.errors import Malformed, quoted
from boxqp.inputs.coercion import INFINITE_LIMIT
from boxqp.linalg.types import Flags, Floats

Records = NDArray[Any]
Doubts = list[tuple[int, str]]  # lines that other programs may read differently
Cause = Callable[[Any], str]


def refuse(entries: Records, wrong: Flags, cause: Cause) -> None:
    if wrong.any():
        entry = entries[wrong.argmax()]
        raise Malformed(cause(entry), entry["line"])


def doubt(entries: Records, doubtful: Flags, cause: Cause, doubts: Doubts) -> None:
    """Note the first doubtful entry, and how many follow."""
    if count := np.count_nonzero(doubtful):
        entry = entries[doubtful.argmax()]
        others = f" ({count - 1} more like it)" if count > 1 else ""
        doubts.append((int(entry["line"]), cause(entry) + others))


def repeats(entries: Records) -> Flags:
    """Which entries have the row and the column of an earlier one."""
    places = entries["column"].astype(np.int64) << 32 | entries["row"]
    repeated = np.ones(len(entries), dtype=bool)
    repeated[np.unique(places, return_index=True)[1]] = False
    return repeated


def unreachable(kind: str, name: str, value: float) -> str:
    return f"{kind} {quoted(name)} cannot reach {value:g}: from 1e20 on, a limit is infinite"


def given_bounds(entries: Records, side: int, names: Sequence[str], doubts: Doubts) -> Floats:
    """Each column's last lower (`side` -1) or upper (1) bound, or NaN if it has none."""
    entries = entries[np.argsort(entries["column"], kind="stable")]
    columns, values = entries["column"], entries["value"]
    refuse(
        entries,
        side * values <= -INFINITE_LIMIT,
        lambda entry: unreachable("column", names[entry["column"]], entry["value"]),
    )
    values = np.where(side * values >= INFINITE_LIMIT, side * np.inf, values)
    doubt(
        entries[1:],
        (columns[1:] == columns[:-1]) & (values[1:] != values[:-1]),
        lambda entry: (
            f"{quoted(names[entry['column']])} has a second {'upper' if side > 0 else 'lower'}"
            " bound: the last one is used, where some programs keep the first"
        ),
        doubts,
    )
    bounds, last = np.full(len(names), np.nan), np.diff(columns, append=-1) != 0
    bounds[columns[last]] = values[last]
    return bounds
