"""How the reader's layers report a fault. `read` adds the file's name."""

from collections.abc import Iterable


class Malformed(Exception):
    """A file that cannot be read, with the line at fault (0 if it is the whole file)."""

    def __init__(self, cause: str, line: int = 0) -> None:
        super().__init__(cause)
        self.line = int(line)


def quoted(text: bytes | str) -> str:
    """Text from a file as a message may show it: short, and free of control characters."""
    if isinstance(text, bytes):
        text = text[:200].decode(errors="replace")
    return repr(text if len(text) <= 40 else f"{text[:37]}...")


def decoded(name: bytes, line: int) -> str:
    try:
        return name.decode()
    except UnicodeDecodeError:
        cause = f"the name {quoted(name)} is not UTF-8: give the file's encoding, such as cp1252"
        raise Malformed(cause, line) from None


def undeclared(kind: str, word: str, names: Iterable[str]) -> str:
    cause = f"{kind} {quoted(word)} is not declared in {kind.upper()}S"
    for name in names:
        if name.lower() == word.lower():
            return f"{cause}; {quoted(name)} is, but case matters in names"
    return cause
