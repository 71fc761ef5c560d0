"""Write a problem in the free QPS format, using only what every reader agrees on."""

import os
from collections.abc import Iterator
from math import inf, nan

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray

from boxqp.files._words import Words
from boxqp.files.aliases import annotations, unused, writable
from boxqp.files.atomic import write_atomically
from boxqp.files.ranges import width_text
from boxqp.linalg.types import Floats
from boxqp.problem import Problem

# An N row would be dropped by most readers, so a row without limits gets this upper one.
INFINITE_SIDE = 1e30
KINDS = ("  ", "FX", "FR", "MI", "LO", "UP")  # what begins a line: blanks, or a type of bound
LINES_AT_ONCE = 4096

Text = Iterator[str]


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
    write_atomically(path, _text(problem))


class _Layout:
    """The words of one file. Arrays of their numbers stand for the fields of many lines."""

    def __init__(self, problem: Problem) -> None:
        self.column_names = writable(problem.variable_names)
        self.row_names = writable(problem.row_names)
        # Some readers take a set's name for a row's or a column's if there is such a one.
        taken = {*self.column_names, *self.row_names}
        self.objective_name, self.range_set_name = unused("OBJ", taken), unused("RNG1", taken)
        own_names = self.objective_name, unused("RHS1", taken), unused("BND1", taken)
        words = [*self.column_names, *self.row_names, *own_names]
        self._words = Words([f"{word:<8}  " for word in words] + [f" {kind} " for kind in KINDS])
        self.rows = np.arange(problem.n, problem.n + problem.m)
        self.objective, self.side_set, self.bound_set = range(len(words) - 3, len(words))
        self.kinds = {kind: len(words) + k for k, kind in enumerate(KINDS)}

    def lines(self, first: ArrayLike, second: ArrayLike, values: Floats, kinds: ArrayLike) -> Text:
        """A line for each value: a kind, two names, and the value unless it is NaN."""
        fields = np.column_stack(np.broadcast_arrays(kinds, first, second, values)[:3]).astype(
            np.int64
        )
        for start in range(0, len(values), LINES_AT_ONCE):
            part = slice(start, start + LINES_AT_ONCE)
            yield self._words.lines(fields[part], values[part])

    def entries(self, first: ArrayLike, second: ArrayLike, values: Floats) -> Text:
        return self.lines(first, second, values, self.kinds["  "])


def _text(problem: Problem) -> Text:
    layout = _Layout(problem)
    title = "".join(letter if letter.isprintable() else " " for letter in problem.name[:255])
    yield f"NAME          {title}".rstrip() + "\n"
    yield from annotations("column", layout.column_names, problem.variable_names)
    yield from annotations("row", layout.row_names, problem.row_names)
    if problem.maximize:
        yield "OBJSENSE\n    MAX\n"
    types, sides, others = _row_forms(problem.l, problem.u)
    yield f"ROWS\n N  {layout.objective_name}\n"
    yield "".join(map(" {}  {}\n".format, types.tolist(), layout.row_names))
    yield from _columns(problem, layout)
    yield "RHS\n"
    rows, values = np.r_[layout.objective, layout.rows], np.r_[-problem.r, sides]
    yield from layout.entries(layout.side_set, rows[values != 0], values[values != 0])
    yield from _ranges(sides, others, layout)
    yield from _bounds(problem.lb, problem.ub, layout)
    triangle = sp.tril(sp.csc_array(problem.P), format="csc").tocoo()
    if triangle.nnz:
        yield "QUADOBJ\n"
        yield from layout.entries(triangle.col, triangle.row, triangle.data)
    yield "ENDATA\n"


def _row_forms(l: Floats, u: Floats) -> tuple[NDArray[np.str_], Floats, Floats]:
    """Each row's type, right-hand side and other limit. The side is the limit nearer to zero."""
    from_below = (l > -inf) & (np.abs(l) <= np.abs(u))
    types = np.where(l == u, "E", np.where(from_below, "G", "L"))
    return types, np.where(from_below, l, np.minimum(u, INFINITE_SIDE)), np.where(from_below, u, l)


def _columns(problem: Problem, layout: _Layout) -> Text:
    A = sp.csc_array(problem.A)
    counts = np.diff(A.indptr)
    priced = (problem.q != 0) | (counts == 0)  # only an entry declares a column
    places = A.indptr[:-1][priced]
    yield "COLUMNS\n"
    yield from layout.entries(
        np.repeat(np.arange(problem.n), counts + priced),
        np.insert(layout.rows[A.indices], places, layout.objective),
        np.insert(A.data, places, problem.q[priced]),
    )


def _ranges(sides: Floats, others: Floats, layout: _Layout) -> Text:
    ranged = np.flatnonzero(np.isfinite(others) & (others != sides))
    if ranged.size:
        yield "RANGES\n"
    widths = map(width_text, sides[ranged].tolist(), others[ranged].tolist())
    for i, width in zip(ranged.tolist(), widths, strict=True):
        yield f"    {layout.range_set_name:<8}  {layout.row_names[i]:<8}  {width}\n"


def _bounds(lb: Floats, ub: Floats, layout: _Layout) -> Text:
    fixed, below, above = lb == ub, lb > -inf, ub < inf
    # Alone, a negative upper bound would remove the lower one.
    cases = {"FX": fixed, "FR": ~below & ~above, "MI": ~below, "LO": (lb != 0) | (ub < 0)}
    first = np.select(list(cases.values()), [layout.kinds[kind] for kind in cases], -1)
    kinds = np.column_stack([first, np.where(above & ~fixed, layout.kinds["UP"], -1)])
    values, needed = np.column_stack([np.where(below, lb, nan), ub]), kinds >= 0
    yield "BOUNDS\n"
    yield from layout.lines(layout.bound_set, needed.nonzero()[0], values[needed], kinds[needed])
