"""Write a problem in the free QPS format, using only what every reader agrees on."""

import os
from collections.abc import Iterator
from math import inf

import numpy as np
import scipy.sparse as sp

from boxqp.files.aliases import annotations, unused, writable
from boxqp.files.atomic import write_atomically
from boxqp.files.ranges import width_text
from boxqp.problem import Problem

# An N row would be dropped by most readers, so a row without limits gets this upper one.
INFINITE_SIDE = 1e30


def write(problem: Problem, path: str | os.PathLike[str]) -> None:
    """Write a problem as a QPS file (MPS, if it is linear), gzipped if `path` ends in .gz.

    `read` gives back every number and name exactly. The file appears whole or not at all.
    """
    if not isinstance(problem, Problem):
        raise TypeError(f"problem must be a boxqp.Problem, not {type(problem).__name__}")
    crossed = np.flatnonzero(problem.l > problem.u)
    if crossed.size:
        i = crossed[0]
        raise ValueError(
            f"l[{i}] = {problem.l[i]} lies above u[{i}] = {problem.u[i]},"
            " which the MPS format cannot express"
        )
    write_atomically(path, _lines(problem))


def _lines(problem: Problem) -> Iterator[str]:
    columns, rows = writable(problem.variable_names), writable(problem.row_names)
    # Some readers take a set's name for a row's or a column's if there is such a one.
    taken = {*columns, *rows}
    objective, side_set, range_set, bound_set = (
        unused(name, taken) for name in ("OBJ", "RHS1", "RNG1", "BND1")
    )
    limits = [_row_form(*pair) for pair in zip(problem.l.tolist(), problem.u.tolist(), strict=True)]
    title = "".join(letter if letter.isprintable() else " " for letter in problem.name[:255])
    yield f"NAME          {title}".rstrip() + "\n"
    yield from annotations("column", columns, problem.variable_names)
    yield from annotations("row", rows, problem.row_names)
    if problem.maximize:
        yield "OBJSENSE\n    MAX\n"
    yield f"ROWS\n N  {objective}\n"
    for row, (kind, _, _) in zip(rows, limits, strict=True):
        yield f" {kind}  {row}\n"
    yield "COLUMNS\n"
    yield from _columns(problem, columns, rows, objective)
    yield "RHS\n"
    if problem.r:
        yield _entry(side_set, objective, -problem.r)
    for row, (_, side, _) in zip(rows, limits, strict=True):
        if side:
            yield _entry(side_set, row, side)
    if any(width for _, _, width in limits):
        yield "RANGES\n"
        for row, (_, _, width) in zip(rows, limits, strict=True):
            if width:
                yield _entry(range_set, row, width)
    yield "BOUNDS\n"
    for column, lower, upper in zip(columns, problem.lb.tolist(), problem.ub.tolist(), strict=True):
        for kind, value in _bound_forms(lower, upper):
            yield f" {kind} {bound_set:<8}  {column:<8}  {value}".rstrip() + "\n"
    yield from _quadratic(problem, columns)
    yield "ENDATA\n"


def _entry(first: str, second: str, value: float | str) -> str:
    return f"    {first:<8}  {second:<8}  {value}\n"


def _row_form(lower: float, upper: float) -> tuple[str, float, str]:
    """A row's type, right-hand side and range."""
    if lower == upper:
        return "E", lower, ""
    if lower == -inf:
        return "L", min(upper, INFINITE_SIDE), ""
    if upper == inf:
        return "G", lower, ""
    if abs(lower) <= abs(upper):
        return "G", lower, width_text(lower, upper)
    return "L", upper, width_text(upper, lower)


def _bound_forms(lower: float, upper: float) -> Iterator[tuple[str, float | str]]:
    if lower == upper:
        yield "FX", lower
    elif lower == -inf and upper == inf:
        yield "FR", ""
    else:
        if lower == -inf:
            yield "MI", ""
        elif lower != 0 or upper < 0:  # alone, a negative upper bound would remove the lower one
            yield "LO", lower
        if upper != inf:
            yield "UP", upper


def _columns(
    problem: Problem, columns: list[str], rows: list[str], objective: str
) -> Iterator[str]:
    A = sp.csc_array(problem.A)
    starts = A.indptr.tolist()
    for j, (column, cost) in enumerate(zip(columns, problem.q.tolist(), strict=True)):
        part = slice(starts[j], starts[j + 1])
        if cost or part.start == part.stop:  # only an entry declares a column
            yield _entry(column, objective, cost)
        for i, value in zip(A.indices[part].tolist(), A.data[part].tolist(), strict=True):
            yield _entry(column, rows[i], value)


def _quadratic(problem: Problem, columns: list[str]) -> Iterator[str]:
    triangle = sp.tril(sp.csc_array(problem.P), format="csc").tocoo()
    if triangle.nnz:
        yield "QUADOBJ\n"
    entries = triangle.col.tolist(), triangle.row.tolist(), triangle.data.tolist()
    for j, i, value in zip(*entries, strict=True):
        yield _entry(columns[j], columns[i], value)
