"""Check the names of variables and rows."""

from collections import Counter
from collections.abc import Iterable, Set


def checked_names(argument: str, value: Iterable[str] | None, size: int) -> tuple[str, ...] | None:
    if value is None:
        return None
    if isinstance(value, str | bytes | Set) or not isinstance(value, Iterable):
        raise TypeError(f"{argument} must be a sequence of strings, not {type(value).__name__}")
    names = tuple(value)
    if len(names) != size:
        raise ValueError(f"{argument} has {len(names)} entries, but must have {size}")
    if set(map(type, names)) != {str}:
        for k, name in enumerate(names):
            if not isinstance(name, str):
                raise TypeError(f"{argument}[{k}] must be a string, not {name!r:.60}")
        names = tuple(map(str, names))
    distinct = set(names)
    if "" in distinct:
        raise ValueError(f"{argument}[{names.index('')}] is empty")
    if len(distinct) < size:
        raise ValueError(f"{argument} repeats {Counter(names).most_common(1)[0][0]!r:.60}")
    return names
