"""A line on standard error that shows how a long computation is getting on."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import isfinite
from threading import Event, Thread

from boxqp.core.monitor import Monitor
from boxqp.result import relative_gap

REDRAW_SECONDS = 0.2
LOG_SECONDS = 5.0  # where the line cannot be redrawn, each update stays
BAR_WIDTH = 30


@contextmanager
def showing(describe: Callable[[], str], delay: float, keep: bool) -> Iterator[None]:
    """Show `describe()` from `delay` seconds on. A thread asks, so the work is not slowed."""
    stream, finished, started, width = sys.stderr, Event(), time.monotonic(), 0
    redraws = stream.isatty() or "ipykernel" in sys.modules

    def draw() -> None:
        nonlocal width
        text = f"{describe()}, {time.monotonic() - started:.0f} s".ljust(width)
        print(f"\r{text}" if redraws else f"{text}\n", end="", file=stream, flush=True)
        width = len(text) if redraws else 0

    def follow() -> None:
        pause = delay
        while not finished.wait(pause):
            draw()
            pause = REDRAW_SECONDS if redraws else LOG_SECONDS

    thread = Thread(target=follow, daemon=True)
    thread.start()
    try:
        yield
    finally:
        finished.set()
        thread.join()
        if keep:
            draw()
        if width:
            print("\n" if keep else f"\r{' ' * width}\r", end="", file=stream, flush=True)


def describe_solve(monitor: Monitor) -> str:
    if monitor.standing is not None:
        incumbent, bound = monitor.standing
        found = f"incumbent {incumbent:.8g}" if isfinite(incumbent) else "no incumbent"
        gap = relative_gap(incumbent, bound)
        proved = f"bound {bound:.8g}" + (f", gap {gap:.2%}" if isfinite(gap) else "")
        return f"{monitor.iterations} nodes: {found}, {proved}"
    if monitor.method == "none":
        return "preparing"
    if monitor.method == "search":
        return f"search: {monitor.statistics.get('starts', 0)} starts"
    return f"{monitor.method}: {monitor.iterations} iterations"


def bar(done: int, total: int) -> str:
    filled = BAR_WIDTH * done // total if total else BAR_WIDTH
    return f"[{'#' * filled:<{BAR_WIDTH}}] {done}/{total}"
