"""Run `boxqp solve`: read, solve and report each file, and choose the exit code."""

import io
import json
import os
import signal
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, redirect_stdout
from math import inf, nan
from threading import current_thread, main_thread

from boxqp.api.driver import Driver
from boxqp.api.progress import describe_solve, showing
from boxqp.api.starts import make_start
from boxqp.cli.arguments import STANDARD_INPUT, parse
from boxqp.cli.summary import summarize
from boxqp.core.monitor import Monitor
from boxqp.engine.conflict.naming import with_names
from boxqp.files.reader import read, read_stream
from boxqp.files.solutions import error_record, read_point, solution_record, write_solution
from boxqp.linalg._deadline import Deadline
from boxqp.problem import Problem
from boxqp.result import SUCCESSES, Result, Status

FAILED, INTERRUPTED, BROKEN_PIPE = 1, 130, 141
EXIT_CODES = {
    **dict.fromkeys(SUCCESSES, 0),
    Status.INFEASIBLE: 3,
    Status.UNBOUNDED: 4,
    Status.ITERATION_LIMIT: 5,
    Status.TIME_LIMIT: 5,
    Status.NUMERICAL_ERROR: 6,
}
EXPECTED_ERRORS = (OSError, ValueError, MemoryError, ImportError)
PROGRESS_DELAY = 1.0


def main(argv: Sequence[str] | None = None) -> int:
    arguments = parse(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a name must not break the report
    first_failure = 0
    try:
        for file, output in zip(arguments.files, arguments.outputs, strict=True):
            code = _process(file, output, arguments)
            if code == INTERRUPTED:
                return code
            first_failure = first_failure or code
    except KeyboardInterrupt:
        _complain("interrupted")
        return INTERRUPTED
    except OSError as error:
        # Only printing can fail here. Python would try the rest again as it exits.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        if isinstance(error, BrokenPipeError):
            return BROKEN_PIPE
        _complain(f"standard output: {error.strerror}")
        return FAILED
    return first_failure


def _process(file: str, output: str | None, arguments: Namespace) -> int:
    try:
        problem = _read(file, arguments)
        result, interrupted = _solve(problem, arguments)
    except EXPECTED_ERRORS as error:
        message = _describe(error, file)
        _complain(message)
        if arguments.json:
            print(json.dumps(error_record(file, message)), flush=True)
        return FAILED
    code = INTERRUPTED if interrupted else EXIT_CODES[result.status]
    searched = arguments.settings.search == "global" or bool(problem.integer.any())
    if searched and result.objective == (-inf if problem.maximize else inf):
        # There is no incumbent, and x must not pass for one.
        result.x, result.y, result.z = result.x * nan, result.y * nan, result.z * nan
    if output is not None:
        try:
            write_solution(file, problem, result, searched, output)
        except OSError as error:
            _complain(_describe(error, output))
            code = INTERRUPTED if interrupted else FAILED
    if arguments.json:
        print(json.dumps(solution_record(file, problem, result, searched)), flush=True)
    else:
        print(summarize(file, problem, result, searched), flush=True)
    return code


def _read(file: str, arguments: Namespace) -> Problem:
    with warnings.catch_warnings(record=True, action="always") as doubts:
        if file == STANDARD_INPUT:
            problem = read_stream(sys.stdin.buffer, file, arguments.encoding, arguments.max_bytes)
        else:
            problem = read(file, encoding=arguments.encoding, max_bytes=arguments.max_bytes)
    for doubt in doubts:
        _complain(f"warning: {doubt.message}")
    return problem


def _solve(problem: Problem, arguments: Namespace) -> tuple[Result, bool]:
    """The result, and whether Ctrl-C was pressed."""
    qp, settings = problem._qp, arguments.settings
    start = make_start(qp, arguments.x0 and read_point(arguments.x0, problem), None)
    shown = arguments.progress == "always" or (
        arguments.progress == "auto" and sys.stderr.isatty() and not settings.verbose
    )
    with redirect_stdout(sys.stderr):
        monitor = Monitor(qp, settings)
        display = showing(lambda: describe_solve(monitor), PROGRESS_DELAY, keep=False)
        with display if shown else nullcontext(), _ending_on_ctrl_c(monitor.deadline) as presses:
            result = Driver(settings).solve(qp, start, monitor)
    result.message = with_names(problem, result)
    if presses and result.status is Status.TIME_LIMIT:
        result.status = Status.STOPPED
        result.message = "Ctrl-C stopped the solve; this is the best point so far."
    return result, bool(presses)


@contextmanager
def _ending_on_ctrl_c(deadline: Deadline) -> Iterator[list[int]]:
    """Let the first Ctrl-C act as the time limit, at which a method returns its best point."""
    presses: list[int] = []
    usual = signal.getsignal(signal.SIGINT)
    if current_thread() is not main_thread() or usual is not signal.default_int_handler:
        yield presses
        return

    def on_press(number: int, _: object) -> None:
        if presses:
            raise KeyboardInterrupt
        presses.append(number)
        deadline.expire()

    signal.signal(signal.SIGINT, on_press)
    try:
        yield presses
    finally:
        signal.signal(signal.SIGINT, usual)


def _describe(error: Exception, file: str) -> str:
    if isinstance(error, OSError):
        return f"{error.filename or file}: {error.strerror or error}"
    message = str(error) or "out of memory"
    return message if message.startswith((f"{file}:", f"{file},")) else f"{file}: {message}"


def _complain(message: str) -> None:
    print(f"boxqp: {message}", file=sys.stderr)
