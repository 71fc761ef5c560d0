"""How the reader's layers report a fault. `read` adds the file's name."""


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
