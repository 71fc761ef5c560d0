"""Time writing and reading a random QPS or LP file, with HiGHS reading the same file."""

import argparse
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import highspy
import numpy as np
import scipy.sparse as sp

import boxqp


def make_problem(nonzeros: int) -> boxqp.Problem:
    """Full-precision numbers, four fifths of them in A, in rows and columns chosen at random."""
    rng, n, m = np.random.default_rng(0), nonzeros // 10, nonzeros // 20

    def scattered(rows: int, count: int) -> sp.csc_array:
        places = rng.integers(rows, size=count), rng.integers(n, size=count)
        return sp.csc_array((rng.normal(size=count), places), shape=(rows, n))

    half, A = scattered(n, nonzeros // 5), scattered(m, 4 * nonzeros // 5)
    return boxqp.Problem(half + half.T, rng.normal(size=n), A, None, rng.random(m), 0, 1)


def read_with_highs(path: Path) -> None:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    if highs.readModel(str(path)) == highspy.HighsStatus.kError:
        raise SystemExit(f"HiGHS could not read {path}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nonzeros", type=int, default=1_000_000)
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--format", choices=("mps", "lp"), default="mps")
    options = parser.parse_args()

    def report(label: str, action: Callable[..., object], *arguments: object) -> None:
        times = []
        for _ in range(options.repeats):
            started = time.process_time()
            action(*arguments)
            times.append(time.process_time() - started)
        print(f"{label:<16} {min(times):6.2f} s of processor time")

    problem = make_problem(options.nonzeros)
    with tempfile.TemporaryDirectory() as folder:
        plain, packed = (Path(folder, f"model.{options.format}{end}") for end in ("", ".gz"))
        report("write", boxqp.write, problem, plain)
        boxqp.write(problem, packed)
        report("read", boxqp.read, plain)
        report("read, gzipped", boxqp.read, packed)
        report("read, HiGHS", read_with_highs, plain)
        print(f"{options.nonzeros:,} nonzeros in {plain.stat().st_size / 1e6:.0f} MB")


if __name__ == "__main__":
    main()
