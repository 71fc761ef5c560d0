"""Build the test problems from their public sources, and say which could not be had."""

import argparse
import csv
import io
import sys
import zipfile
from collections import Counter
from collections.abc import Callable, Sequence
from fnmatch import fnmatch
from functools import lru_cache
from pathlib import Path, PurePosixPath
from urllib.request import urlopen

from benchmarks.corpus import algebra, tables
from benchmarks.corpus.arrays import Arrays
from benchmarks.corpus.cutest import cutest

HERE = Path(__file__).parent
CONVERTERS: dict[str, Callable[..., Arrays]] = {
    converter.__name__: converter
    for converter in (
        *(tables.spar, tables.spar_on_simplex, tables.biq, tables.max_cut, tables.clique),
        *(tables.knapsack, tables.assignment, tables.portfolio, tables.maros_meszaros),
        *(tables.quadprog, tables.qpsolvers, algebra.jump, algebra.gams),
    )
}
PATIENCE = 60  # seconds of silence from a server
Row = dict[str, str]


def table(path: Path) -> list[Row]:
    return list(csv.DictReader(path.read_text("utf-8").splitlines()))


@lru_cache(maxsize=1)  # the members of an archive are listed together
def download(url: str) -> bytes:
    with urlopen(url, timeout=PATIENCE) as response:
        return response.read()


def fetch(address: str) -> bytes:
    url, _, member = address.partition("#")
    if not member:
        return download(url)
    with zipfile.ZipFile(io.BytesIO(download(url))) as archive:
        return archive.read({PurePosixPath(path).name: path for path in archive.namelist()}[member])


def build(row: Row, path: Path) -> None:
    if not row["converter"]:
        raise NotImplementedError(row["arguments"])
    arguments = [float(word) for word in row["arguments"].split()]
    if row["converter"] == "cutest":
        problem = cutest(row["name"].rpartition("-")[0], *arguments)
    else:
        problem = CONVERTERS[row["converter"]](fetch(row["address"]), *arguments)
    if (checksum := problem.checksum()) != row["checksum"]:
        raise ValueError(f"its checksum is {checksum}, not {row['checksum']}")
    path.parent.mkdir(parents=True, exist_ok=True)
    problem.save(path, float(row["optimum"]) if row["optimum"] else None)


def main(argv: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.corpus", description=__doc__)
    parser.add_argument("folder", type=Path, help="problems that are there already are kept")
    parser.add_argument("--only", default="*", metavar="PATTERN", help="such as 'spar/*'")
    parser.add_argument("--sources", type=Path, default=HERE / "sources.csv")
    options = parser.parse_args(argv)
    rows = [r for r in table(options.sources) if fnmatch(f"{r['set']}/{r['name']}", options.only)]
    if not rows:
        parser.error(f"no SET/NAME matches {options.only!r}")
    options.folder.mkdir(parents=True, exist_ok=True)
    credits = {credit["key"]: credit for credit in table(HERE / "credits.csv")}
    lines = ("{authors}. Copy: {copy}. Licence: {licence}.\n".format(**c) for c in credits.values())
    (options.folder / "CREDITS.txt").write_text("".join(lines), "utf-8")
    present, missing = Counter[str](), []
    for row in rows:
        label = f"{row['set']}/{row['name']}"
        path = options.folder / f"{label}.npz"
        try:
            if not path.exists():
                print(f"{label}: {credits[row['credit']]['authors']}", flush=True)
                build(row, path)
            present[row["set"]] += 1
        except Exception as error:  # one source that has moved or changed must not stop the rest
            missing.append(f"{label}: {type(error).__name__}: {error} {row['address']}".rstrip())
    for name, count in Counter(row["set"] for row in rows).items():
        print(f"{name}: {present[name]} of {count}")
    if missing:
        print("Could not get:", *missing, sep="\n  ")
    return int(bool(missing))


if __name__ == "__main__":
    sys.exit(main())
