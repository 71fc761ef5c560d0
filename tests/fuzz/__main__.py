"""Run the fuzzer on a range of seeds. The exit code is 1 if any status was refuted."""

import argparse
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from tests.fuzz.trial import FORMS, run


def main():
    parser = argparse.ArgumentParser(prog="python -m tests.fuzz", description=__doc__)
    parser.add_argument("problems", type=int, nargs="?", default=100_000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--form", choices=FORMS, default="plain", help="how problems are posed")
    parser.add_argument("--workers", type=int)
    arguments = parser.parse_args()
    seeds = range(arguments.first, arguments.first + arguments.problems)
    solves, unanswered, faults = Counter(), Counter(), Counter()
    with ProcessPoolExecutor(arguments.workers) as pool:
        for outcomes in pool.map(partial(run, form=arguments.form), seeds, chunksize=100):
            for outcome in outcomes:
                solves[outcome.method] += 1
                unanswered[outcome.method] += not outcome.answered
                faults[outcome.method] += bool(outcome.fault)
                if outcome.fault or not outcome.answered:
                    print(*vars(outcome).values(), flush=True)
    print(f"{'method':12} {'solves':>8} {'no answer':>10} {'refuted':>8}")
    for method, count in solves.items():
        print(f"{method:12} {count:8} {unanswered[method]:10} {faults[method]:8}")
    return int(faults.total() > 0)


if __name__ == "__main__":
    raise SystemExit(main())
