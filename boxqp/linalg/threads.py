"""How many threads one computation may use."""

import os
import sys
import threading

# The first that is set decides, so a limit on BLAS's threads holds for ours too.
VARIABLES = ("BOXQP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "OMP_NUM_THREADS")
MOST_BY_DEFAULT = 8  # beyond, the serial parts and the memory's bandwidth leave little to gain


def processors() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def available_threads() -> int:
    """One in a worker thread or process, whose pool has already shared out the processors."""
    if threading.current_thread() is not threading.main_thread():
        return 1
    for name in VARIABLES:
        if (value := os.environ.get(name, "").strip()).isdecimal() and int(value):
            return min(int(value), 4 * processors())
    pools = sys.modules.get("multiprocessing")
    if pools is not None and pools.parent_process() is not None:
        return 1
    return min(processors(), MOST_BY_DEFAULT)
