"""Time each control sequence through Solver.update, against solving every step from scratch.

Problems whose names differ only in their number are the steps of one sequence. An update passes
the data that differs from the step before. Times are means over a sequence's steps, from the
fastest of the repeats.
"""

import argparse
import time
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

import daqp
import numpy as np
import problems
import scipy.sparse as sp

import boxqp

Data = dict[str, Any]
Step = Callable[[], Any]
MOST_DENSE = 200  # larger problems stay sparse for boxqp


def load(path: Path) -> Data:
    data = problems.load(path).data
    return data | {key: data[key].toarray(order="C") for key in "PA"}


def for_boxqp(data: Data) -> Data:
    return {
        key: sp.csc_array(value) if value.ndim == 2 and value.shape[1] > MOST_DENSE else value
        for key, value in data.items()
    }


def update_step(solver: boxqp.Solver, before: Data, data: Data) -> Step:
    changes = for_boxqp({k: v for k, v in data.items() if not np.array_equal(v, before[k])})

    def step() -> Any:
        solver.update(**changes)
        return solver.solve().x

    return step


def fresh_step(data: Data) -> Step:
    arguments = for_boxqp(data)
    return lambda: boxqp.solve_qp(**arguments).x


def daqp_step(data: Data) -> Step:
    low = np.r_[data["lb"], data["l"]].clip(-1e30)
    high = np.r_[data["ub"], data["u"]].clip(None, 1e30)
    sense = np.where(low == high, 5, 0).astype(np.intc)
    P, q, A = data["P"], data["q"], data["A"]
    return lambda: daqp.solve(P, q, A, high, low, sense, primal_tol=1e-7)[0]


def race(sequence: list[Data], repeats: int) -> list[float]:
    """Seconds a step for updates, fresh solves and DAQP, whose objectives must agree."""
    solver = boxqp.Solver(**for_boxqp(sequence[-1]))
    solver.solve()
    entrants = [
        [update_step(solver, sequence[k - 1], data) for k, data in enumerate(sequence)],
        [fresh_step(data) for data in sequence],
        [daqp_step(data) for data in sequence],
    ]
    best = [np.inf] * len(entrants)
    for _ in range(repeats):
        objectives = []
        for k, steps in enumerate(entrants):
            began = time.process_time()
            answers = [step() for step in steps]
            best[k] = min(best[k], (time.process_time() - began) / len(steps))
            pairs = zip(answers, sequence, strict=True)
            objectives.append([x @ (data["P"] @ x / 2 + data["q"]) for x, data in pairs])
        np.testing.assert_allclose(objectives[1:], [objectives[0]] * 2, rtol=1e-5, atol=1e-5)
    return best


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("corpus", type=Path, help="the directory that holds mpc/")
    parser.add_argument("--only", default="*", help="glob on the problems' names")
    args = parser.parse_args()
    sequences = defaultdict(list)
    for path in sorted((args.corpus / "mpc").glob(f"{args.only}.npz")):
        sequences[path.stem.rstrip("0123456789")].append(load(path))
    if not sequences:
        parser.error(f"no problems in {args.corpus / 'mpc'}")
    print(f"{'us/step':10} {'update':>9} {'fresh':>9} {'daqp':>9} {'update/daqp':>12}")
    for name, sequence in sequences.items():
        times = race(sequence, repeats=3 if len(sequence[0]["q"]) > MOST_DENSE else 50)
        print(f"{name:10}", *(f"{1e6 * t:9.1f}" for t in times), f"{times[0] / times[2]:12.2f}")


if __name__ == "__main__":
    main()
