"""Solve problems with published optima after permuting and rescaling their rows and columns.

A status is wrong if it is a success that the referee or the optimum refutes, if it denies that a
solution exists, or if it is `optimal` and P is indefinite. Only misses are listed.
"""

import argparse
import fnmatch
from collections import Counter
from dataclasses import replace

import numpy as np
import problems
import referee
import scipy.sparse as sp

import boxqp

INDEFINITE = {"VALUES"}


def rescale(p, rng, decades):
    n, m = len(p.q), len(p.l)
    columns, rows = (10 ** rng.uniform(-decades, decades, size) for size in (n, m))
    right = sp.csc_matrix((columns, (rng.permutation(n), np.arange(n))), shape=(n, n))
    left = sp.csc_matrix((rows, (np.arange(m), rng.permutation(m))), shape=(m, m))
    P, inverse = right.T @ p.P @ right, right.T.power(-1)
    return replace(
        p,
        P=((P + P.T) / 2).tocsc(),
        q=right.T @ p.q,
        A=left @ p.A @ right,
        l=left @ p.l,
        u=left @ p.u,
        lb=inverse @ p.lb,
        ub=inverse @ p.ub,
    )


def judge(p, result):
    if not result.success:
        return "WRONG" if result.status in ("infeasible", "unbounded") else "unsolved"
    accurate = referee.residuals(p, result.x, result.y, result.z).worst <= 1e-6
    close = abs(p.objective(result.x) - p.optimum) <= 1e-4 * max(1, abs(p.optimum))
    overclaimed = p.name in INDEFINITE and result.status == "optimal"
    return "solved" if accurate and close and not overclaimed else "WRONG"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("set", help="a directory of .npz files")
    parser.add_argument("--only", default="*", help="glob on the problem's name")
    parser.add_argument("--seeds", type=int, nargs="+", default=[0])
    parser.add_argument("--decades", type=float, default=2.0, help="factors reach 10 to this power")
    parser.add_argument("--method", default="auto")
    parser.add_argument("--limit", type=float, default=20.0, help="seconds for one solve")
    args = parser.parse_args()

    verdicts = Counter()
    for path in problems.paths(args.set):
        if not fnmatch.fnmatch(path.stem, args.only):
            continue
        for seed in args.seeds:
            p = rescale(problems.load(path), np.random.default_rng(seed), args.decades)
            result = boxqp.solve_qp(**p.data, method=args.method, time_limit=args.limit)
            verdict = judge(p, result)
            verdicts[verdict] += 1
            if verdict != "solved":
                print(f"{p.name:10} seed {seed}: {verdict}, {result.status}", flush=True)
    print(*(f"{name} {verdicts[name]}" for name in ("solved", "unsolved", "WRONG")), sep="  ")


if __name__ == "__main__":
    main()
