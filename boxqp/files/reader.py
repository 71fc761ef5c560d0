"""Read a QPS or MPS file."""

import os
import warnings
from numbers import Integral
from typing import BinaryIO

from boxqp.files._sections import Sections
from boxqp.files.errors import Malformed
from boxqp.files.interpret import interpret
from boxqp.files.loading import load_text
from boxqp.problem import Problem


def read(
    path: str | os.PathLike[str], *, encoding: str | None = None, max_bytes: int | None = None
) -> Problem:
    """Read a QPS or MPS file, in fixed or free format, gzipped or not.

    Args:
        path: The file. Its contents decide how it is read, whatever its name.
        encoding: The encoding of a file that is none of UTF-8, UTF-16 and UTF-32.
        max_bytes: The most text to accept, after decompression. By default that is 1 GiB, and a
            gzipped file may not expand to over 200 times its size.

    Raises:
        ValueError: The file is malformed, too large, or not a continuous QP. The message gives
            the line and the cause.
    """
    check_options(encoding, max_bytes)
    with open(os.fspath(path), "rb") as file:
        return read_stream(file, os.fsdecode(path), encoding, max_bytes)


def read_stream(file: BinaryIO, label: str, encoding: str | None, max_bytes: int | None) -> Problem:
    try:
        problem, doubts = interpret(_parse(load_text(file, encoding, max_bytes)))
    except Malformed as fault:
        place = f"{label}, line {fault.line}" if fault.line else label
        raise ValueError(f"{place}: {fault}") from None
    for line, doubt in doubts:
        warnings.warn(f"{label}, line {line}: {doubt}", stacklevel=3)
    return problem


def check_options(encoding: str | None, max_bytes: int | None) -> None:
    if max_bytes is not None and not (isinstance(max_bytes, Integral) and max_bytes > 0):
        raise ValueError(f"max_bytes must be a positive integer or None, not {max_bytes!r}")
    if encoding is not None:
        try:
            "NAME".encode(encoding)
        except LookupError:
            raise ValueError(f"unknown encoding {encoding!r}") from None


def _parse(text: bytes) -> Sections:
    """Nothing marks a file's layout, so try each. Only names with spaces need the later ones."""
    faults = []
    for layout in ("free", "fixed", "tabs") if b"\t" in text else ("free", "fixed"):
        try:
            return Sections(text.expandtabs() if layout == "fixed" else text, layout)
        except Malformed as fault:
            faults.append(fault.with_traceback(None))
    raise max(faults, key=lambda fault: fault.line)
