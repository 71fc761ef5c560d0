#!/usr/bin/env python3
"""Compare solve_l1qp with solve_qp on the slack formulation of the same convex problem.

    l1_slack.py CORPUS [--largest 1000]

Each Maros-Meszaros problem is posed twice. As "feasible", rho is ten times its largest
multiplier, so the rows hold. As "infeasible", a tenth of the rows are repeated with limits that
contradict their own. Times are processor times, the least of a few runs.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from problems import load

import boxqp


def contradicted(A, l, u):
    rows = np.flatnonzero(np.isfinite(l) | np.isfinite(u))[::10]
    limit = np.where(np.isfinite(u), u, l)[rows]
    beyond = limit + np.where(np.isfinite(u[rows]), 0.1, -0.1) * (1 + np.abs(limit))
    return sp.vstack([A, A.tocsr()[rows]], format="csc"), np.r_[l, beyond], np.r_[u, beyond]


def with_slacks(p, A, l, u, rho):
    identity = sp.eye(len(l), format="csc")
    columns = sp.hstack([identity[:, np.isfinite(l)], -identity[:, np.isfinite(u)]])
    k = columns.shape[1]
    P = sp.block_diag([p.P, sp.csc_matrix((k, k))], format="csc")
    bounds = np.r_[p.lb, np.zeros(k)], np.r_[p.ub, np.full(k, np.inf)]
    return P, np.r_[p.q, np.full(k, rho)], sp.hstack([A, columns], format="csc"), l, u, *bounds


def timed(solve, *data, **settings):
    times = []
    while len(times) < 5 and sum(times) < 0.05:
        start = time.process_time()
        result = solve(*data, **settings)
        times.append(time.process_time() - start)
    return result, min(times)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--smallest", type=int, default=0, help="variables")
    parser.add_argument("--largest", type=int, default=1000, help="variables")
    parser.add_argument("--only", default="*", help="glob on the problem's name")
    parser.add_argument("--each", action="store_true", help="print every problem")
    args = parser.parse_args()

    ratios, agreed = {"feasible": [], "infeasible": []}, 0
    for path in sorted((args.corpus / "maros_meszaros").glob(f"{args.only}.npz")):
        p = load(path)
        if not args.smallest <= len(p.q) <= args.largest or p.name == "VALUES":  # not convex
            continue
        y = boxqp.solve_qp(p.P, p.q, p.A, p.l, p.u, p.lb, p.ub).y
        rho = 10 * max(np.abs(y).max(initial=0.0), 1e-3)
        for kind, rows in (
            ("feasible", (p.A, p.l, p.u)),
            ("infeasible", contradicted(p.A, p.l, p.u)),
        ):
            direct, ours = timed(boxqp.solve_l1qp, p.P, p.q, *rows, p.lb, p.ub, rho=rho)
            slack, theirs = timed(boxqp.solve_qp, *with_slacks(p, *rows, rho))
            difference = abs(direct.objective - slack.objective) / max(1, abs(slack.objective))
            agrees = direct.status == slack.status == "optimal" and difference <= 1e-6
            agreed += agrees
            ratios[kind].append(theirs / ours)
            if args.each or not agrees:
                print(
                    f"{p.name:9} {kind:10} l1 {direct.status} {1e3 * ours:7.1f} ms"
                    f" {direct.iterations:5d} iterations, slack {slack.status}"
                    f" {1e3 * theirs:7.1f} ms, difference {difference:.0e}",
                    flush=True,
                )
    print(f"agree on {agreed} of {sum(map(len, ratios.values()))}")
    for kind, values in ratios.items():
        mean, wins = np.exp(np.log(values).mean()), np.count_nonzero(np.array(values) > 1)
        print(f"{kind}: solve_l1qp is {mean:.2f}x as fast, and faster on {wins} of {len(values)}")


if __name__ == "__main__":
    main()
