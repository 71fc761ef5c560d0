"""A damaged file is refused with its name, or read as a problem that survives a round trip."""

import gzip
import random
import warnings

import pytest

import boxqp
from tests.support.models import SAMPLE, assert_same

WORDS = [
    *SAMPLE.encode().split(),
    *b"inf -inf 1e30 -1e30 1e308 -1e308 nan 1e . - $ * 'MARKER' QMATRIX QSECTION OBJSENSE".split(),
    *(b"\x00", b"\xff", b"\t", b"\r", b"\n", b"0." + b"3" * 40, b"9" * 500, b"x " * 60),
    *(b"0" * 30 + b"1d-99999999999999999999", b"\xe2\x88\x92" + b"0" * 30 + b"1.5+1"),
    b'\n*@column a "b"\n',
    b'\n*@row up "\\ud800"\n',
]


def damaged(rng):
    lines = SAMPLE.encode().splitlines(keepends=True)
    for _ in range(rng.randint(1, 3)):
        k, action = rng.randrange(len(lines)), rng.randrange(6)
        line = lines[k]
        at = rng.randint(0, len(line))
        if action == 0:
            lines[k] = rng.choice([line, b""])
            lines.insert(rng.randrange(len(lines)), line)
        elif action == 1:
            lines[k] = line[:at] + rng.choice([rng.randbytes(1), b""]) + line[at + 1 :]
        elif action == 2:
            lines[k] = line[:at] + rng.choice(WORDS) + line[at:]
        else:
            lines[k] = line.replace(rng.choice(line.split() or [b" "]), rng.choice(WORDS), 1)
    contents = b"".join(lines)
    if rng.random() < 0.05:
        contents = bytearray(gzip.compress(contents, mtime=0))
        contents[rng.randrange(len(contents))] ^= 1 << rng.randrange(8)
    return contents


@pytest.mark.parametrize("seed", range(3))
def test_damaged_files(read, tmp_path, seed):
    rng, accepted = random.Random(seed), 0
    for _ in range(400):
        try:
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                problem = read(damaged(rng))
        except ValueError as error:
            assert str(error).startswith(str(tmp_path / "model.qps"))
            continue
        accepted += 1
        boxqp.write(problem, tmp_path / "copy.qps")
        assert_same(boxqp.read(tmp_path / "copy.qps"), problem)
    assert 10 < accepted < 390


def test_every_truncation_is_refused(read):
    for size in range(0, len(SAMPLE) - 1, 3):
        with pytest.raises(ValueError, match=r"model\.qps"):
            read(SAMPLE[:size])
