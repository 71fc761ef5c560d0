"""A damaged file is refused with its name, or read as a problem that survives a round trip."""

import gzip
import os
import random
import warnings

import pytest

import boxqp
from boxqp.files.aliases import title
from tests.support.models import SAMPLE, SAMPLE_LP, assert_same

TRIALS = int(os.environ.get("BOXQP_FILE_TRIALS", 500))
SAMPLES = {
    "mps": SAMPLE.replace("\n    e ", "\n m 'MARKER' 'INTORG'\n e ").replace("UP bnd", "UI bnd"),
    "lp": SAMPLE_LP.replace("End", "Generals\n a b\nBinaries\n f\nEnd"),
    "gurobi": f"\\ LP format - for model browsing\n{SAMPLE_LP}".replace("2 <= ", "")
    .replace("1 <= ", "")
    .replace("2.5 <= ", ""),
}
WORDS = [
    *" ".join(SAMPLES.values()).encode().split(),
    *rb"[ ] ( ^ / : => -> \ 3z 57 x[-1] st semi BV BOUND".split(),
    b"\n\\@range cap need\n",
    *b"inf -inf 1e30 -1e30 1e308 -1e308 nan 1e . - $ * 'MARKER' QMATRIX QSECTION OBJSENSE".split(),
    *(b"\x00", b"\xff", b"\t", b"\r", b"\n", b"0." + b"3" * 40, b"9" * 500, b"x " * 60),
    *(b"0" * 30 + b"1d-99999999999999999999", b"\xe2\x88\x92" + b"0" * 30 + b"1.5+1"),
    b'\n*@column a "b"\n',
    b'\n*@row up "\\ud800"\n',
]


def damaged(text, rng):
    lines = text.encode().splitlines(keepends=True)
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


@pytest.mark.parametrize("kind", SAMPLES)
def test_damaged_files(read, tmp_path, kind):
    rng, accepted = random.Random(0), 0
    for _ in range(TRIALS):
        try:
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                problem = read(damaged(SAMPLES[kind], rng))
        except ValueError as error:
            assert str(error).startswith(str(tmp_path / "model.qps"))
            continue
        accepted += 1
        if problem.name != title(problem.name):  # only this name is not kept exactly
            continue
        copy = tmp_path / ("copy.lp" if accepted % 2 or any(problem.l > problem.u) else "copy.qps")
        boxqp.write(problem, copy)
        assert_same(boxqp.read(copy), problem)
    assert 0.02 < accepted / TRIALS < 0.98


@pytest.mark.parametrize("text", SAMPLES.values(), ids=SAMPLES)
def test_every_truncation_is_refused(read, text):
    for size in range(0, len(text) - 1, 3):
        with pytest.raises(ValueError, match=r"model\.qps"):
            read(text[:size])
