"""Race global solvers to a proof of optimality, on one thread each.

    export OPENBLAS_NUM_THREADS=1
    proofs.py corpus/spar boxqp scip --limit 20
    proofs.py corpus/binary_qp boxqp --only 'be100*'

A problem is proved when the solver says so within --limit, its point is feasible, and its bound
is within --gap of that point's objective. A bound above the known optimum, or else above the
lowest objective of the race, is a FALSE BOUND. The mean is geometric, shifted by 10 ms, with a miss
charged the limit. Building a peer's model is not timed.

SCIP comes with `pip install pyscipopt`.
"""

from __future__ import annotations

import argparse
import fnmatch
import json
import multiprocessing
import os
import time
from collections.abc import Callable
from dataclasses import asdict, dataclass
from multiprocessing.connection import Connection

import numpy as np
import problems
import referee
import scipy.sparse as sp
from problems import Problem
from race import _parse

SHIFT = 0.01
FEASIBLE = 1e-5  # the peer's default tolerances allow about this much
NOISE = 4e-6  # and this much in an objective near zero

# The point, the bound on the objective without its constant, and whether a proof is claimed.
Run = Callable[[], tuple[np.ndarray | None, float, bool]]


def _whole(p: Problem) -> np.ndarray:
    return np.zeros(len(p.q), bool) if p.integer is None else p.integer


def boxqp(p: Problem, gap: float, limit: float, **settings: object) -> Run:
    import boxqp

    problem = boxqp.Problem(**p.data, r=p.r, integer=p.integer)
    settings = {"search": "global", "gap": gap, "time_limit": limit, **settings}

    def run() -> tuple[np.ndarray | None, float, bool]:
        result = boxqp.solve(problem, **settings)
        return result.x, result.bound - p.r, result.status == "optimal"

    return run


def scip(p: Problem, gap: float, limit: float) -> Run:
    from pyscipopt import Model, quicksum

    model = Model()
    model.hideOutput()
    x = [
        model.addVar(vtype="I" if whole else "C", lb=max(low, -1e20), ub=min(high, 1e20))
        for low, high, whole in zip(p.lb, p.ub, _whole(p), strict=True)
    ]
    rows = p.A.tocsr()
    for i, (low, high) in enumerate(zip(p.l, p.u, strict=True)):
        span = slice(rows.indptr[i], rows.indptr[i + 1])
        total = quicksum(a * x[j] for j, a in zip(rows.indices[span], rows.data[span], strict=True))
        model.addCons(max(low, -1e20) <= (total <= min(high, 1e20)))
    H, level = sp.triu(p.P).tocoo(), model.addVar(lb=None)
    terms = zip(H.row, H.col, np.where(H.row == H.col, H.data / 2, H.data), strict=True)
    model.addCons(quicksum(h * x[i] * x[j] for i, j, h in terms) <= level)
    model.setObjective(level + quicksum(c * v for c, v in zip(p.q, x, strict=True)) + p.r)
    model.setParams({"limits/gap": gap, "limits/time": limit})

    def run() -> tuple[np.ndarray | None, float, bool]:
        model.optimize()
        point = np.array([model.getVal(v) for v in x]) if model.getNSols() else None
        return point, model.getDualbound() - p.r, model.getStatus() in ("optimal", "gaplimit")

    return run


SOLVERS: dict[str, Callable[..., Run]] = {"boxqp": boxqp, "scip": scip}


@dataclass
class Outcome:
    seconds: float
    objective: float = np.inf  # of a feasible point
    bound: float = -np.inf
    proved: bool = False
    false: bool = False
    note: str = ""


def _child(pipe: Connection, p: Problem, entrant: str, gap: float, limit: float) -> None:
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    name, settings = _parse(entrant)
    times: list[float] = []
    try:
        while sum(times) < 0.1 and len(times) < 3:  # a first call also pays for imports
            run = SOLVERS[name](p, gap, limit, **settings)
            start = time.perf_counter()
            x, bound, claimed = run()
            times.append(time.perf_counter() - start)
    except Exception as error:
        pipe.send(Outcome(limit, note=f"{type(error).__name__}: {error}"[:80]))
        return
    outcome = Outcome(min(times), bound=bound + p.r)
    if x is not None and np.isfinite(x).all():
        violation = referee.residuals(p, x, np.zeros(len(p.l)), np.zeros(len(x))).primal
        if max(violation, np.abs(x - np.round(x))[_whole(p)].max(initial=0)) <= FEASIBLE:
            outcome.objective = p.objective(x)
    allowed = (1.01 * gap + FEASIBLE) * abs(outcome.objective) + NOISE
    closed = bool(np.isfinite(allowed) and outcome.objective - outcome.bound <= allowed)
    outcome.proved = claimed and closed and outcome.seconds <= limit
    if claimed and not closed:
        outcome.false, outcome.note = True, "claims a proof without a feasible point near its bound"
    pipe.send(outcome)


def attempt(p: Problem, entrant: str, gap: float, limit: float) -> Outcome:
    ours, theirs = multiprocessing.Pipe()
    child = multiprocessing.get_context("fork").Process(
        target=_child, args=(theirs, p, entrant, gap, limit)
    )
    child.start()
    theirs.close()
    try:
        return ours.recv() if ours.poll(limit + 30) else Outcome(limit, note="ignored the limit")
    except EOFError:
        return Outcome(limit, note="crashed")
    finally:
        child.kill()
        child.join()


def heat(p: Problem, entrants: list[str], gap: float, limit: float) -> dict[str, Outcome]:
    """Every entrant on one problem, with each bound held against the lowest objective known."""
    row = {entrant: attempt(p, entrant, gap, limit) for entrant in entrants}
    lowest = min(o.objective for o in row.values()) if p.optimum is None else p.optimum
    for outcome in row.values():
        if outcome.bound > lowest + 2 * FEASIBLE * abs(lowest) + NOISE:
            outcome.proved, outcome.false, outcome.note = False, True, "FALSE BOUND"
    return row


def summarize(table: dict[str, dict[str, Outcome]], limit: float) -> dict[str, dict[str, float]]:
    summary = {}
    for entrant in next(iter(table.values())):
        column = [row[entrant] for row in table.values()]
        times = np.array([o.seconds if o.proved else limit for o in column])
        summary[entrant] = {
            "problems": len(column),
            "proved": sum(o.proved for o in column),
            "false": sum(o.false for o in column),
            "seconds": float(np.exp(np.log(times + SHIFT).mean()) - SHIFT),
        }
    return summary


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("set", help="a directory of .npz files")
    parser.add_argument("solvers", nargs="+", help=", ".join(SOLVERS))
    parser.add_argument("--only", default="*", help="glob on the problem's name")
    parser.add_argument("--every", type=int, default=1, help="take every so many problems")
    parser.add_argument("--gap", type=float, default=1e-4)
    parser.add_argument("--limit", type=float, default=20.0, help="seconds for one solve")
    parser.add_argument("--json", help="write every outcome and the summary to this file")
    args = parser.parse_args()

    table = {}
    for path in problems.paths(args.set)[:: args.every]:
        if fnmatch.fnmatch(path.stem, args.only):
            row = table[path.stem] = heat(problems.load(path), args.solvers, args.gap, args.limit)
            for entrant, o in row.items():
                print(
                    f"{path.stem:22} {entrant:8} {'proved' if o.proved else 'open':6}"
                    f" {o.seconds:8.3f} s"
                    f"  objective {o.objective:< 15.8g} bound {o.bound:< 15.8g} {o.note}",
                    flush=True,
                )
    summary = summarize(table, args.limit)
    first = summary[args.solvers[0]]["seconds"]
    for entrant, s in summary.items():
        print(
            f"{entrant:8} proved {s['proved']}/{s['problems']}  false {s['false']}"
            f"  mean {s['seconds']:.3f} s ({s['seconds'] / first:.2f}x)"
        )
    if args.json:
        outcomes = {name: {s: asdict(o) for s, o in row.items()} for name, row in table.items()}
        with open(args.json, "w") as file:
            json.dump({"outcomes": outcomes, "summary": summary}, file)


if __name__ == "__main__":
    main()
