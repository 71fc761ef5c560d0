"""Public test problems, which live outside the project. Tests that need them skip without them."""

import csv
import os
from pathlib import Path

import pytest

from benchmarks import problems

ROOT = Path(os.environ.get("BOXQP_CORPUS", Path(__file__).parents[3] / "shared" / "corpus"))


def path(*parts):
    found = ROOT.joinpath(*parts)
    if not found.exists():
        pytest.skip(f"the corpus has no {'/'.join(parts)}")
    return found


def names(group):
    """The problems of a set, for `parametrize`, which skips the test if there are none."""
    return sorted(file.stem for file in (ROOT / group).glob("*.npz"))


def files(group):
    """Each model file of a set, with its row of expected.csv."""
    table = ROOT / group / "expected.csv"
    lines = table.read_text().splitlines() if table.exists() else []
    return {row["file"]: row for row in csv.DictReader(lines)}


def load(group, name):
    return problems.load(path(group, f"{name}.npz"))
