"""What a second thread gains within one solve. Run it on an idle machine."""

import argparse
import os
import time

import numpy as np
import obstacle
import scipy.sparse as sp

import boxqp


def membrane_with_volume(side):
    """A membrane on a cubic grid, pressed against a rough obstacle, with one row for its volume."""
    line, n = sp.diags_array([-1.0, 2.0, -1.0], offsets=[-1, 0, 1], shape=(side, side)), side**3
    floor = -0.2 + 0.01 * np.random.default_rng(0).random(n)
    P, q = sp.kronsum(sp.kronsum(line, line), line), np.full(n, 10 / (side + 1) ** 2)
    return boxqp.Problem(P, q, np.ones((1, n)), -0.1 * n, -0.1 * n, floor)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cube", type=int, default=31, help="the side of the 3-D grid")
    parser.add_argument("--square", type=int, default=1000, help="the side of the 2-D grid")
    parser.add_argument("--threads", type=int, default=2)
    arguments = parser.parse_args()
    P, q, lb = obstacle.problem(arguments.square)
    problems = {"3-D": membrane_with_volume(arguments.cube), "2-D": boxqp.Problem(P, q, lb=lb)}
    boxqp.solve(membrane_with_volume(16))  # loads the modules
    for name, problem in problems.items():
        seconds, answers = [], []
        for threads in 1, arguments.threads:
            os.environ["BOXQP_NUM_THREADS"] = str(threads)
            began = time.perf_counter()
            answers.append(boxqp.solve(problem).x)
            seconds.append(time.perf_counter() - began)
        print(
            f"{name}: {seconds[0]:.2f} s on one thread, {seconds[1]:.2f} s on {threads}"
            f" ({seconds[0] / seconds[1]:.2f}x), the same answer: {np.array_equal(*answers)}"
        )


if __name__ == "__main__":
    main()
