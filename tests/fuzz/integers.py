"""Compare boxqp with enumeration on small mixed-integer problems.

python -m tests.fuzz.integers 20000
"""

import argparse
import sys

from tests.support.integer_problems import disagreement


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    args = parser.parse_args()
    faults = 0
    for seed in range(args.first, args.first + args.count):
        try:
            fault = disagreement(seed)
        except Exception as error:
            fault = repr(error)
        if fault is not None:
            faults += 1
            print(f"seed {seed}: {fault}", flush=True)
    print(f"{args.count - faults} of {args.count} agree")
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main())
