"""Have HiGHS confirm that planted conflicts are reduced: python -m tests.fuzz.conflicts [count]"""

import sys

import boxqp
from tests.support.conflicts import check_planted


def main():
    count, faults = int(sys.argv[1]) if sys.argv[1:] else 1000, 0
    for seed in range(count):
        try:
            check_planted(boxqp.solve_qp, seed)
        except AssertionError as fault:
            faults += 1
            print(f"seed {seed}: {fault}", flush=True)
    print(f"{count - faults} of {count} conflicts are irreducible")
    return int(faults > 0)


if __name__ == "__main__":
    raise SystemExit(main())
