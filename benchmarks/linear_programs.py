"""Race HiGHS on linear programs: from scratch, and again after one bound has changed.

    linear_programs.py FILE_OR_FOLDER ...

Times are of the processor, in milliseconds, from the fastest of the repeats, and means are
geometric. Each change cuts the answer off by moving a bound of a variable that lies between its
bounds, and is undone afterwards.
The last column is what the crossover adds to a solve by the interior method.
"""

import argparse
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import highspy
import numpy as np
import scipy.sparse as sp

import boxqp

CHANGES = 10
STATUS = {"kOptimal": "optimal", "kInfeasible": "infeasible", "kUnbounded": "unbounded"}


def timed(call: Callable[[], Any]) -> tuple[float, Any]:
    start = time.process_time()
    answer = call()
    return 1e3 * (time.process_time() - start), answer


def run_highs(q: Any, A: Any, l: Any, u: Any, lb: Any, ub: Any) -> Any:
    peer, lp = highspy.Highs(), highspy.HighsLp()
    peer.setOptionValue("output_flag", False)
    peer.setOptionValue("threads", 1)
    lp.num_row_, lp.num_col_ = A.shape
    lp.col_cost_, lp.col_lower_, lp.col_upper_, lp.row_lower_, lp.row_upper_ = q, lb, ub, l, u
    lp.a_matrix_.start_, lp.a_matrix_.index_, lp.a_matrix_.value_ = A.indptr, A.indices, A.data
    peer.passModel(lp)
    peer.run()
    return peer


def compare(result: boxqp.Result, peer: Any) -> None:
    status, value = STATUS.get(peer.getModelStatus().name), peer.getInfo().objective_function_value
    if result.status != status or (result.success and not np.isclose(result.objective, value)):
        print(f"  disagreement: {result.status} {result.objective} against {status} {value}")


def resolves(data: dict[str, Any]) -> tuple[float, float]:
    """The mean time of a re-solve, for boxqp and for HiGHS."""
    solver, peer, lb, ub = boxqp.Solver(None, **data), run_highs(**data), data["lb"], data["ub"]
    first = solver.solve()
    inside = np.flatnonzero(first.active_bounds == 0) if first.success else []
    times = []
    for j in np.random.default_rng(0).permutation(inside)[:CHANGES]:
        changed = ub.copy()
        changed[j] = max(first.x[j] - 0.1 * abs(first.x[j]), (first.x[j] + lb[j]) / 2)
        for limits in (changed, ub):
            ours, result = timed(lambda ub=limits: solver.update(ub=ub) or solver.solve())
            bounds = int(j), lb[j], limits[j]
            theirs, _ = timed(lambda new=bounds: (peer.changeColBounds(*new), peer.run()))
            compare(result, peer)
            if limits is changed:
                times.append((ours, theirs))
    return tuple(np.mean(times, axis=0)) if times else (np.nan, np.nan)


def race(data: dict[str, Any], repeats: int) -> list[float]:
    def fastest(call: Callable[[], Any]) -> tuple[float, Any]:
        return min((timed(call) for _ in range(repeats)), key=lambda pair: pair[0])

    ours, result = fastest(lambda: boxqp.solve_qp(None, **data))
    theirs, peer = fastest(lambda: run_highs(**data))
    compare(result, peer)
    plain, _ = fastest(lambda: boxqp.solve_qp(None, **data, method="interior", vertex=False))
    crossed, _ = fastest(lambda: boxqp.solve_qp(None, **data, method="interior"))
    return [ours, theirs, *resolves(data), crossed / plain if result.success else np.nan]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    print(f"{'':14}{'cold':>9}{'HiGHS':>9}{'again':>9}{'HiGHS':>9}{'crossover':>10}")
    rows = []
    for path in (p for given in arguments.files for p in sorted(given.glob("*.mps")) or [given]):
        try:
            problem = boxqp.read(path)
        except ValueError as refusal:
            print(f"  skipped: {refusal}")
            continue
        if sp.csc_array(problem.P).nnz or np.any(problem.integer):
            continue
        data = {key: getattr(problem, key) for key in ("l", "u", "lb", "ub")}
        data |= dict(q=-problem.q if problem.maximize else problem.q, A=sp.csc_array(problem.A))
        rows.append(race(data, arguments.repeats))
        print(f"{path.stem:14}" + "".join(f"{value:9.2f}" for value in rows[-1]), flush=True)
    mean = np.exp(np.nanmean(np.log(rows), axis=0))
    print(
        f"means over HiGHS's: cold {mean[0] / mean[1]:.2f}, again {mean[2] / mean[3]:.2f};"
        f" with crossover over without: {mean[4]:.2f}"
    )


if __name__ == "__main__":
    main()
