"""Time and memory for a banded control problem as its horizon grows, each in its own process.

The factor's cost is proportional to the horizon, so the figures for each variable should be level.
"""

import argparse
import resource
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import scipy.sparse as sp

import boxqp

STATES, INPUTS = 6, 2


def problem(variables):
    """Three masses on springs, pushed at both ends, follow a reference with limited force."""
    steps, dt = variables // (STATES + INPUTS), 0.2
    springs = np.array([[-2.0, 1, 0], [1, -2, 1], [0, 1, -2]])
    motion = np.eye(6) + dt * np.block([[0 * springs, np.eye(3)], [springs, -np.eye(3)]])
    push = dt * np.eye(6)[:, [3, 5]]
    now, before = np.c_[np.eye(6), -push], np.c_[-motion, np.zeros((6, 2))]
    A = sp.kron(sp.eye_array(steps), sp.csr_array(now), "csc")
    A += sp.kron(sp.eye_array(steps, k=-1), sp.csr_array(before), "csc")
    reference = np.zeros((steps, STATES + INPUTS))
    reference[:, :3] = np.sin(np.outer(np.arange(steps), [0.05, 0.031, 0.017]))
    weights = np.tile([1, 1, 1, 0.1, 0.1, 0.1, 0.01, 0.01], steps)
    limits = np.tile([0.6, 0.6, 0.6, np.inf, np.inf, np.inf, 0.7, 0.7], steps)
    return sp.diags_array(weights, format="csc"), -reference.ravel(), A, 0, 0, -limits, limits


def peak_bytes():
    return 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def measure(variables):
    baseline = peak_bytes()
    data = problem(variables)
    started = time.process_time()
    result = boxqp.solve_qp(*data)
    seconds, n = time.process_time() - started, len(result.x)
    return (
        f"{n:9,d} {result.status:>8} {seconds:8.2f} {result.factorizations:15d}"
        f" {1e6 * seconds / n:12.1f} {(peak_bytes() - baseline) / n:15.0f}"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("variables", type=int, nargs="*", default=[10**4, 10**5, 10**6])
    print("variables   status  seconds  factorizations  us/variable  bytes/variable")
    for variables in parser.parse_args().variables:
        with ProcessPoolExecutor(1) as process:
            print(process.submit(measure, variables).result(), flush=True)


if __name__ == "__main__":
    main()
