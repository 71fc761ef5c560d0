"""Time and memory for an obstacle problem as its grid grows. Each size runs in its own process."""

import argparse
import resource
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import scipy.sparse as sp

import boxqp


def problem(side):
    """P, q and lb for a loaded membrane on the unit square that rests on a wavy surface."""
    line = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side))
    t = np.arange(1, side + 1) / (side + 1)
    surface = 0.2 * np.outer(np.sin(3.2 * t), np.sin(9.3 * t)) - 0.05
    return sp.csc_array(sp.kronsum(line, line)), np.full(side**2, t[0] ** 2), surface.ravel()


def measure(side):
    P, q, lb = problem(side)
    result = boxqp.solve_box_qp(P, q, lb)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return (
        f"{side**2:9,d} {result.status:>8} {result.solve_time:8.2f} {megabytes:8.0f}"
        f" {result.factorizations:15d} {result.statistics.get('sweeps', 0):7d}"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sides", type=int, nargs="*", default=[100, 316, 1000])
    print("variables   status  seconds  peak MB  factorizations  sweeps")
    for side in parser.parse_args().sides:
        with ProcessPoolExecutor(1) as process:
            print(process.submit(measure, side).result(), flush=True)


if __name__ == "__main__":
    main()
