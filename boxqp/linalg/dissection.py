"""Nested dissection by METIS, which can take seconds and knows nothing of limits or Ctrl-C.

pymetis holds the GIL throughout. So where its library exports the C function, a large graph is
ordered through that, on a thread that the caller can walk away from.
"""

import ctypes
import os
import threading
from functools import cache
from typing import Any

import numpy as np

from boxqp.linalg._deadline import Deadline
from boxqp.linalg.types import Ints

BRIEF = 20_000  # edges that METIS orders within a few hundredths of a second
WAIT_SECONDS = 0.05
METIS_OK = 1

# METIS keeps its random numbers in a global, so calls that overlapped would not be repeatable.
_turn = threading.Lock()


def nested_dissection(indptr: Ints, indices: Ints, deadline: Deadline) -> Ints:
    turn = _turn
    deadline.check()
    function, integer = _c_function()
    while not turn.acquire(timeout=WAIT_SECONDS):
        deadline.check()
    if function is None or len(indices) <= BRIEF:
        try:
            return _through_pymetis(indptr.astype(np.int64), indices.astype(np.int64))
        finally:
            turn.release()
    orders: list[Ints] = []

    def work() -> None:
        try:
            size, graph = np.array([len(indptr) - 1]), (indptr, indices)
            order, inverse = np.zeros((2, size[0]), integer)
            given = [array.astype(integer) for array in (size, *graph)]
            arguments = [a.ctypes for a in given] + [None, None, order.ctypes, inverse.ctypes]
            if function(*arguments) == METIS_OK:
                orders.append(order.astype(np.int32))
        finally:
            turn.release()

    thread = threading.Thread(target=work, daemon=True)
    try:
        thread.start()
    except RuntimeError:  # there is no room for a thread
        work()
    while thread.is_alive():
        deadline.check()
        thread.join(WAIT_SECONDS)
    if not orders:
        raise MemoryError(f"METIS could not order a graph of {len(indptr) - 1:,} nodes")
    return orders[0]


def _through_pymetis(starts: np.ndarray, adjacent: np.ndarray) -> Ints:
    import pymetis

    if hasattr(pymetis, "CSRAdjacency"):  # 2025.1 lacks it, and later releases warn without it
        order = pymetis.nested_dissection(pymetis.CSRAdjacency(starts, adjacent))[0]
    else:
        order = pymetis.nested_dissection(xadj=starts, adjncy=adjacent)[0]
    return np.asarray(order, dtype=np.int32)


@cache
def _c_function() -> tuple[Any, Any]:
    """METIS_NodeND and the type of its integers, or None twice."""
    from pymetis import _internal  # slow to import, and most problems never need it

    try:
        integer = np.dtype(f"int{_internal._idx_type_width()}")
        return ctypes.CDLL(_internal.__file__).METIS_NodeND, integer
    except (AttributeError, OSError, TypeError):
        return None, None


def _forget_other_threads() -> None:
    global _turn
    _turn = threading.Lock()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_forget_other_threads)
