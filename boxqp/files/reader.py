"""Read a model's file."""

import os
import re
import warnings
from numbers import Integral
from typing import BinaryIO

from boxqp.files.errors import Malformed
from boxqp.files.loading import load_text
from boxqp.files.lp import keywords as lp
from boxqp.files.lp.interpret import read_lp
from boxqp.files.mps import keywords as mps
from boxqp.files.mps.interpret import read_mps
from boxqp.problem import Problem

MODEL_NAME = re.compile(r"\.(?:mps|qps|lp)(?:\.\w+)?$", re.IGNORECASE)
SOLUTION_OPENING = re.compile(rb'# boxqp-solution|kind,name,|\{\s*"format"')


def read(
    path: str | os.PathLike[str], *, encoding: str | None = None, max_bytes: int | None = None
) -> Problem:
    """Read an MPS, QPS or LP file, gzipped or not.

    Args:
        path: The file. Its contents decide how it is read, whatever its name.
        encoding: The encoding of a file that is none of UTF-8, UTF-16 and UTF-32.
        max_bytes: The most text to accept, after decompression. By default that is 1 GiB, and a
            gzipped file may not expand to over 200 times its size.

    Raises:
        ValueError: The file is malformed, too large, or holds more than a QP with linear rows.
            The message gives the line and the cause.

    Warns:
        UserWarning: Other programs may read a line differently.
    """
    check_options(encoding, max_bytes)
    with open(os.fspath(path), "rb") as file:
        return read_stream(file, os.fsdecode(path), encoding, max_bytes)


def read_stream(file: BinaryIO, label: str, encoding: str | None, max_bytes: int | None) -> Problem:
    try:
        text = load_text(file, encoding, max_bytes)
        problem, doubts = read_lp(text) if lp.OPENING.match(text) else read_mps(text)
    except Malformed as fault:
        place = f"{label}, line {fault.line}" if fault.line else label
        raise ValueError(f"{place}: {fault}") from None
    for line, doubt in sorted(doubts):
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


def holds_model(path: str) -> bool:
    """Whether a regular file begins as a model does, or is named as one and is no solution."""
    try:
        with open(path, "rb") as file:
            text = load_text(file, None, None)
    except (Malformed, OSError):
        text = b"unknown"
    if lp.OPENING.match(text) or mps.OPENING.match(text):
        return True
    return bool(MODEL_NAME.search(path) and text and not SOLUTION_OPENING.match(text))
