#!/usr/bin/env python3
"""Time Solver.update and solve after a small change of q, against a cold solve of the same data.

    warm_resolve.py CORPUS [--method working_set]

The NCVXQP problems have q = 0, so each entry of q changes by a random share, up to --change, of
that entry of the gradient at the first solution. Times are processor times: the mean over
several changes for the re-solve, and the least of them for the cold solve.
"""

import argparse
import time
from pathlib import Path

import numpy as np
from problems import load

import boxqp


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("corpus", type=Path)
    parser.add_argument("--only", default="NCVXQP?-1000", help="glob on the problem's name")
    parser.add_argument("--method", default="auto")
    parser.add_argument("--change", type=float, default=1e-3)
    parser.add_argument("--repeats", type=int, default=3)
    args = parser.parse_args()

    ratios = []
    for path in sorted((args.corpus / "nonconvex").glob(f"{args.only}.npz")):
        p, random = load(path), np.random.default_rng(0)
        limits = p.A, p.l, p.u, p.lb, p.ub
        solver = boxqp.Solver(p.P, p.q, *limits, method=args.method)
        gradient = p.P @ solver.solve(x0=p.x0).x + p.q
        warm, cold, iterations = [], [], 0
        for _ in range(args.repeats):
            q = p.q + args.change * gradient * random.uniform(-1, 1, len(p.q))
            start = time.process_time()
            solver.update(q=q)
            again = solver.solve()
            middle = time.process_time()
            afresh = boxqp.solve_qp(p.P, q, *limits, x0=p.x0, method=args.method)
            cold.append(time.process_time() - middle)
            warm.append(middle - start)
            iterations += again.iterations
            if not (again.success and afresh.success):
                raise SystemExit(f"{p.name}: warm {again.status}, cold {afresh.status}")
        ratios.append(min(cold) / np.mean(warm))
        print(
            f"{p.name:13} cold {1e3 * min(cold):7.1f} ms  warm {1e3 * np.mean(warm):6.2f} ms"
            f"  {iterations / args.repeats:4.1f} iterations  {ratios[-1]:5.1f}x"
        )
    print(f"geometric mean {np.exp(np.log(ratios).mean()):.1f}x")


if __name__ == "__main__":
    main()
