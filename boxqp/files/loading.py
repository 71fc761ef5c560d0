"""Turn a file into UTF-8 text with plain line ends, within limits on its size."""

import codecs
import gzip
import io
import os
import zlib
from collections.abc import Callable
from typing import BinaryIO

from boxqp.files.errors import Malformed

MAX_BYTES = 2**30
# Real files expand by 5 to 50 times, and a gzip bomb by about 1,000.
MAX_EXPANSION = 200
ANY_EXPANSION_UP_TO = 2**24
CHUNK = 2**20

# UTF-32's little-endian mark begins with UTF-16's, so it goes first.
BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}
# A file begins with ASCII, so without a mark the places of the zero bytes tell the encoding.
ZERO_PATTERNS: dict[tuple[bool, ...], str] = {
    (False, True, True, True): "utf-32-le",
    (True, True, True, False): "utf-32-be",
    (False, True, False, True): "utf-16-le",
    (True, False, True, False): "utf-16-be",
}
OTHER_ARCHIVES = {
    b"PK\x03\x04": "zip",
    b"BZh": "bzip2",
    b"\xfd7zXZ": "xz",
    b"\x28\xb5\x2f\xfd": "zstd",
    b"\x1f\x8b": "gzip inside gzip",
}


def load_text(file: BinaryIO, encoding: str | None, max_bytes: int | None) -> bytes:
    return tidied(load_verbatim(file, encoding, max_bytes))


def load_verbatim(file: BinaryIO, encoding: str | None, max_bytes: int | None) -> bytes:
    """The file's text. Bytes that are not UTF-8 stay, since comments may hold any."""
    data = _gather(file.read, max_bytes, _size(file))
    if data.startswith(b"\x1f\x8b"):
        data = _decompress(data, max_bytes)
    for magic, archive in OTHER_ARCHIVES.items():
        if data.startswith(magic):
            raise Malformed(f"the file is compressed with {archive}: unpack it first")
    return _as_utf8(data, encoding).removeprefix(codecs.BOM_UTF8)


def tidied(text: bytes) -> bytes:
    """The text with plain spaces and line ends."""
    if not text.isascii():
        text = text.replace(codecs.BOM_UTF8, b"").replace("\N{NO-BREAK SPACE}".encode(), b" ")
    if b"\r" in text:
        text = text.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return text


def _size(file: BinaryIO) -> int:
    try:
        return os.fstat(file.fileno()).st_size
    except OSError:  # a stream in memory has no descriptor
        return 0


def _gather(read: Callable[[int], bytes], max_bytes: int | None, expected: int = 0) -> bytes:
    limit = MAX_BYTES if max_bytes is None else max_bytes
    gathered = io.BytesIO(read(min(expected, limit)))  # if that is all, it is never copied
    gathered.seek(0, io.SEEK_END)
    while chunk := read(CHUNK):
        gathered.write(chunk)
        if gathered.tell() > limit:
            raise Malformed(f"the text is longer than {limit:,} bytes: raise max_bytes to read it")
    return gathered.getvalue()


def _decompress(data: bytes, max_bytes: int | None) -> bytes:
    packed = io.BytesIO(data)
    unpacked = gzip.GzipFile(fileobj=packed)

    def read(size: int) -> bytes:
        allowed = max(ANY_EXPANSION_UP_TO, MAX_EXPANSION * packed.tell())
        if max_bytes is None and unpacked.tell() > allowed:
            raise Malformed(
                f"the file expands to over {MAX_EXPANSION} times its size, as a gzip bomb does:"
                " if you trust it, give max_bytes"
            )
        return unpacked.read(size)

    try:
        return _gather(read, max_bytes)
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise Malformed(f"the gzip data is damaged or cut short ({error})") from None


def _as_utf8(data: bytes, encoding: str | None) -> bytes:
    marked = (name for mark, name in BYTE_ORDER_MARKS.items() if data.startswith(mark))
    zeros = tuple(byte == 0 for byte in data[:4])
    encoding = next(marked, None) or encoding or ZERO_PATTERNS.get(zeros, "utf-8")
    if encoding == "utf-8":
        return data
    try:
        return data.decode(encoding).encode(errors="surrogatepass")
    except UnicodeDecodeError as error:
        line = data[: error.start].decode(encoding, errors="replace").count("\n") + 1
        raise Malformed(f"the text is not valid {encoding} ({error.reason})", line) from None
