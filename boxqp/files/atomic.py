"""Write a text file so that it appears whole or not at all."""

import gzip
import os
import stat
from collections.abc import Iterable
from contextlib import nullcontext, suppress
from typing import BinaryIO


def write_atomically(path: str | os.PathLike[str], pieces: Iterable[str]) -> None:
    """Write UTF-8, gzipped if the name ends in .gz. A failure leaves an earlier file as it was."""
    name = os.fsdecode(path)
    compress = name.lower().endswith(".gz")
    try:
        status = os.stat(name)
    except FileNotFoundError:
        status = None
    if status is not None:
        if (stream := _open_stream(name, status)) is not None:
            with stream:
                _write(stream, pieces, compress)
            return
        open(name, "ab").close()  # renaming alone would override a read-only file
    target = os.path.realpath(name)
    temporary = os.path.join(os.path.dirname(target), f".boxqp-{os.urandom(8).hex()}.tmp")
    try:
        with open(temporary, "xb") as file:
            if status is not None:
                os.chmod(temporary, stat.S_IMODE(status.st_mode))
            _write(file, pieces, compress)
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, target)
    except OSError as error:
        raise type(error)(error.errno, error.strerror, name) from None
    finally:
        with suppress(OSError):
            os.remove(temporary)


def _open_stream(name: str, status: os.stat_result) -> BinaryIO | None:
    """Open what must not be replaced: a pipe, a terminal, or the file behind /dev/stdout."""
    if not stat.S_ISREG(status.st_mode):
        return open(name, "wb")
    for descriptor in 1, 2:
        with suppress(OSError):  # it may be closed
            if os.path.samestat(status, os.fstat(descriptor)):
                return open(descriptor, "wb", closefd=False)
    return None


def _write(file: BinaryIO, pieces: Iterable[str], compress: bool) -> None:
    # Without a name or a time in the header, the same text always gives the same bytes.
    with gzip.GzipFile("", "wb", 6, file, mtime=0) if compress else nullcontext(file) as stream:
        for piece in pieces:
            stream.write(piece.encode(errors="backslashreplace"))
