"""Time one proof alone and with its subtrees on threads. Set OPENBLAS_NUM_THREADS=1."""

import argparse
from concurrent.futures import ThreadPoolExecutor

import problems

import boxqp


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", help="an .npz problem whose proof branches for some seconds")
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--limit", type=float, default=60.0, help="seconds for one solve")
    args = parser.parse_args()

    p = problems.load(args.file)
    problem = boxqp.Problem(**p.data, r=p.r, integer=p.integer)
    alone = boxqp.solve(problem, search="global", time_limit=args.limit)
    with ThreadPoolExecutor(args.threads) as executor:
        shared = boxqp.solve(problem, search="global", time_limit=args.limit, executor=executor)
    for name, result in (("alone", alone), (f"{args.threads} threads", shared)):
        print(f"{name:10} {result.status} {result.solve_time:.2f} s, {result.iterations} nodes")
    print(f"speed-up {alone.solve_time / shared.solve_time:.2f}")


if __name__ == "__main__":
    main()
