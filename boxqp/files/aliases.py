"""Names that a format cannot hold are written as aliases, and restored from comments.

    *@column steel_plant "steel plant"

Other programs see the alias. The original is a JSON string. In an LP file, a backslash takes the
place of the star.
"""

import json
import re
from collections.abc import Callable, Container, Iterator, Sequence
from itertools import count

LONGEST_NAME = 255
ANNOTATION = re.compile(rb'(row|column)\s+(\S+)\s+(".*")\s*')


def unused(name: str, taken: Container[str]) -> str:
    candidates = (f"{name}_{k}" if k > 1 else name for k in count(1))
    return next(candidate for candidate in candidates if candidate not in taken)


def writable(
    names: Sequence[str], is_plain: Callable[[str], object], simplified: Callable[[str], str]
) -> list[str]:
    """The names, with a distinct alias for each one that readers would misread."""
    taken, written = set(names), list(names)
    for k, name in enumerate(names):
        if not is_plain(name):
            alias = simplified(name[:50])
            if alias in taken or not is_plain(alias):
                alias = unused(f"{alias}_{k}", taken)
            written[k] = alias
            taken.add(alias)
    return written


def annotations(opening: str, written: Sequence[str], names: Sequence[str]) -> Iterator[str]:
    for alias, name in zip(written, names, strict=True):
        if alias != name:
            yield f"{opening} {alias} {json.dumps(name)}\n"


def title(name: str) -> str:
    """A problem's name as it fits on a line."""
    return "".join(letter if letter.isprintable() else " " for letter in name[:LONGEST_NAME])


def restored(kind: str, written: list[str], comments: list[bytes]) -> list[str]:
    """The original names. Comments of any other form are only comments."""
    originals = {}
    for comment in comments:
        match = ANNOTATION.fullmatch(comment)
        if match and match[1].decode() == kind:
            try:
                originals[match[2].decode()] = json.loads(match[3].decode())
            except ValueError:
                continue
    if not originals:
        return written
    names = [originals.get(alias) or alias for alias in written]
    return names if len(set(names)) == len(names) else written
