"""How time and memory grow from a tenth of a family's size to the size, beside the factor's cost.

The factor is that of the problem's saddle-point matrix, whether or not a solve forms it. Its cost
counts the matrix's own entries too, so it grows at least tenfold. Memory is read as on Linux.
"""

import argparse
import ctypes
import multiprocessing
import time
from pathlib import Path

import numpy as np
import scipy.sparse as sp
from families import SIZES

import boxqp
from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.analysis import order


def kilobytes(field):
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field))


def measure(family, size, seed):
    """The least time, the first solve's peak memory, and the factor's flops and entries."""
    data, seconds = family(size, seed), []
    boxqp.solve_qp(*data)  # loads the modules
    ctypes.CDLL(None).malloc_trim(0)
    Path("/proc/self/clear_refs").write_text("5")  # forgets the peak so far
    before = kilobytes("VmRSS")
    for attempt in range(3):
        began = time.perf_counter()
        boxqp.solve_qp(*data)
        seconds.append(time.perf_counter() - began)
        if not attempt:
            memory = kilobytes("VmHWM") - before
    P, _, A, *_ = data
    K = Matrix.of(sp.block_array([[P, A.T], [A, None]]))
    factor = order(K, np.arange(K.rows, dtype=np.int32), 15, Deadline())
    return min(seconds), memory, factor.flops + K.stored, factor.entries + K.stored


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    seed = parser.parse_args().seed
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for family, size in SIZES.items():
            small, large = (pool.apply(measure, (family, n, seed)) for n in (size // 10, size))
            seconds, memory, flops, entries = np.divide(large, np.maximum(small, 1e-9))
            print(
                f"{family.__name__:20} time {seconds:5.1f}x (flops {flops:6.1f}x)  memory"
                f" {memory:5.1f}x (entries {entries:5.1f}x), to {large[1] / 1024:.0f} MB",
                flush=True,
            )


if __name__ == "__main__":
    main()
