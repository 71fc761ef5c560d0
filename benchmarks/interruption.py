"""How long after a time limit or Ctrl-C each method returns, and whether re-solves leak."""

import argparse
import os
import resource
import signal
import threading
import time

import numpy as np
import obstacle
import scipy.sparse as sp

import boxqp


def long_solves():
    rng = np.random.default_rng(0)
    grid, load, surface = obstacle.problem(500)
    n, m = 6000, 3000
    A, links = (sp.random_array((rows, n), density=4 / n, rng=rng) for rows in (m, n))
    q, rows = rng.normal(size=n), (A, -0.1, 0.1, -1, 1)
    root = rng.normal(size=(1200, 1200))
    C, d = sp.vstack([links, A]), rng.normal(size=n + m)
    yield "box", lambda **s: boxqp.solve_box_qp(grid, load, surface, method="box", **s)
    yield "dense", lambda **s: boxqp.solve_qp(root + root.T, root[0], root, -1, 1, -1, 1,
                                              method="dense", **s)  # fmt: skip
    yield "interior", lambda **s: boxqp.solve_qp(links @ links.T, q, *rows, method="interior", **s)
    for method in ("working_set", "auto"):
        yield (
            f"nonconvex {method}",
            lambda method=method, **s: boxqp.solve_qp(
                links + links.T, q, *rows, method=method, **s
            ),
        )
    for method in ("block_pivot", "interior"):
        yield (
            f"lsq {method}",
            lambda method=method, **s: boxqp.solve_lsq(C, d, -1, 1, method=method, **s),
        )


def delay_of_limit(solve, after):
    began = time.perf_counter()
    reached = solve(time_limit=after).status == "time_limit"
    return time.perf_counter() - began - after if reached else np.nan


def delay_of_interrupt(solve, after):
    timer = threading.Timer(after, os.kill, (os.getpid(), signal.SIGINT))
    began = time.perf_counter()
    timer.start()
    try:
        solve()
        timer.cancel()
    except KeyboardInterrupt:
        return time.perf_counter() - began - after
    return np.nan


def growth_in_kilobytes(method, solves):
    rng = np.random.default_rng(0)
    P, q, lb = obstacle.problem(3)
    rows = {} if method == "box" else {"A": sp.eye_array(2, 9) + sp.eye_array(2, 9, k=3), "u": 1}
    solver, peaks = boxqp.Solver(P, q, lb=lb, method=method, **rows), []
    for count in (1000, solves):
        for _ in range(count):
            solver.update(q=q + 0.1 * rng.normal(size=9))
            assert solver.solve().success
        peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
    return peaks[1] - peaks[0]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--solves", type=int, default=100_000, help="for the leak check")
    parser.add_argument("--no-delays", action="store_true", help="only the leak check")
    arguments = parser.parse_args()
    solves = arguments.solves
    signal.signal(signal.SIGINT, signal.default_int_handler)
    for method in ("auto", "box", "dense", "working_set", "interior") if solves else ():
        print(f"{method:22} peak memory grew by {growth_in_kilobytes(method, solves)} kB")
    if arguments.no_delays:
        return
    print("longest delay in seconds (nan: solved first)\n" + " " * 22 + " time_limit  Ctrl-C")
    for name, solve in long_solves():
        limit, interrupt = (
            np.fmax.reduce([delay(solve, after) for after in (0.1, 0.6, 1.5)])
            for delay in (delay_of_limit, delay_of_interrupt)
        )
        print(f"{name:22} {limit:10.2f} {interrupt:7.2f}", flush=True)


if __name__ == "__main__":
    main()
