"""An ordering by level separators, which a second thread can find while minimum degree runs."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np

from boxqp.linalg._deadline import Deadline, OutOfTime
from boxqp.linalg._elimination import Elimination
from boxqp.linalg._level_sets import level_separators
from boxqp.linalg._minimum_degree import minimum_degree
from boxqp.linalg.threads import available_threads
from boxqp.linalg.types import Ints

SMALLEST_PIECE = 60  # nodes; minimum degree orders larger ones as well, but more slowly
MANY_EDGES = 100_000  # fewer are ordered too soon to repay a thread
WAIT_SECONDS = 0.05


class Levels:
    """The result is the same whether or not it was sought ahead."""

    def __init__(self, graph: tuple[Ints, Ints]) -> None:
        self._graph = graph
        self._thread: threading.Thread | None = None
        self._ahead: tuple[Elimination, float] | None = None

    def order(self, most_flops: float, deadline: Deadline) -> Elimination | None:
        """None if the separators' own blocks take `most_flops`."""
        while self._thread is not None and self._thread.is_alive():
            deadline.check()
            self._thread.join(WAIT_SECONDS)
        found = self._ahead or self._seek(most_flops, deadline)
        return found[0] if found and found[1] < most_flops else None

    def _seek(self, most_flops: float, deadline: Deadline) -> tuple[Elimination, float] | None:
        separators, flops = level_separators(*self._graph, SMALLEST_PIECE, most_flops, deadline)
        if flops >= most_flops:
            return None
        sequence = minimum_degree(*self._graph, deadline, separators)
        return Elimination(*self._graph, sequence, deadline), flops

    @contextmanager
    def ahead(self) -> Iterator[None]:
        """Seek it on a spare thread for the length of the block, in case it is asked for."""
        own = Deadline()

        def work() -> None:
            with suppress(OutOfTime, MemoryError):  # `order` then seeks it by itself
                self._ahead = self._seek(np.inf, own)

        if len(self._graph[1]) >= MANY_EDGES and available_threads() > 1:
            thread = threading.Thread(target=work, daemon=True)
            with suppress(RuntimeError):  # there is no room for a thread
                thread.start()
                self._thread = thread
        try:
            yield
        finally:
            own.expire()
            if self._thread is not None:
                self._thread.join()
