"""Write a problem in the free QPS format, using only what every reader agrees on."""

import re
from collections.abc import Iterator
from itertools import pairwise
from math import inf, nan

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike, NDArray

from boxqp.files._words import Words
from boxqp.files.aliases import LONGEST_NAME, annotations, title, unused, writable
from boxqp.files.mps.keywords import HEADINGS
from boxqp.files.mps.ranges import width_text
from boxqp.linalg.types import Flags, Floats
from boxqp.problem import Problem

# An N row would be dropped by most readers, so a row without limits gets this upper one.
INFINITE_SIDE = 1e30
KINDS = ("  ", "FX", "FR", "MI", "LO", "UP", "PL")  # what begins a line: blanks, or a bound's type
LINES_AT_ONCE = 4096
RESERVED = frozenset(word.decode() for word in HEADINGS) | {"MARKER"}

Text = Iterator[str]


def _is_plain(name: str) -> bool:
    return (
        name.isprintable()
        and " " not in name
        and name[0] not in "*$'"
        and name.upper() not in RESERVED
        and len(name.encode()) <= LONGEST_NAME
    )


def _simplified(name: str) -> str:
    return re.sub(r"[^\w.()\[\],-]", "_", name)


class _Layout:
    """The words of one file. Arrays of their numbers stand for the fields of many lines."""

    def __init__(self, problem: Problem) -> None:
        self.column_names = writable(problem.variable_names, _is_plain, _simplified)
        self.row_names = writable(problem.row_names, _is_plain, _simplified)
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


def mps_text(problem: Problem) -> Text:
    for i in np.flatnonzero(problem.l > problem.u)[:1]:
        raise ValueError(
            f"l[{i}] = {problem.l[i]} lies above u[{i}] = {problem.u[i]},"
            " which the MPS format cannot express: write an LP file"
        )
    return _sections(problem)


def _sections(problem: Problem) -> Text:
    layout = _Layout(problem)
    yield f"NAME          {title(problem.name)}".rstrip() + "\n"
    yield from annotations("*@column", layout.column_names, problem.variable_names)
    yield from annotations("*@row", layout.row_names, problem.row_names)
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
    yield from _bounds(problem.lb, problem.ub, problem.integer, layout)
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
    columns = np.repeat(np.arange(problem.n), counts + priced)
    rows = np.insert(layout.rows[A.indices], places, layout.objective)
    values = np.insert(A.data, places, problem.q[priced])
    changes = np.flatnonzero(np.diff(problem.integer[columns], prepend=False, append=False))
    for k, (start, end) in enumerate(pairwise([0, *changes.tolist(), len(columns)])):
        if k:
            yield f"    MARKER    'MARKER'                 '{'INTORG' if k % 2 else 'INTEND'}'\n"
        yield from layout.entries(columns[start:end], rows[start:end], values[start:end])


def _ranges(sides: Floats, others: Floats, layout: _Layout) -> Text:
    ranged = np.flatnonzero(np.isfinite(others) & (others != sides))
    if ranged.size:
        yield "RANGES\n"
    widths = map(width_text, sides[ranged].tolist(), others[ranged].tolist())
    for i, width in zip(ranged.tolist(), widths, strict=True):
        yield f"    {layout.range_set_name:<8}  {layout.row_names[i]:<8}  {width}\n"


def _bounds(lb: Floats, ub: Floats, integer: Flags, layout: _Layout) -> Text:
    fixed, below, above = lb == ub, lb > -inf, ub < inf
    # Alone, a negative upper bound would remove the lower one.
    cases = {"FX": fixed, "FR": ~below & ~above, "MI": ~below, "LO": (lb != 0) | (ub < 0)}
    first = np.select(list(cases.values()), [layout.kinds[kind] for kind in cases], -1)
    # Readers differ on the upper bound of an integer that has none.
    cases = {"UP": above & ~fixed, "PL": integer & below & ~above}
    second = np.select(list(cases.values()), [layout.kinds[kind] for kind in cases], -1)
    kinds = np.column_stack([first, second])
    values = np.column_stack([np.where(below, lb, nan), np.where(above, ub, nan)])
    needed = kinds >= 0
    yield "BOUNDS\n"
    yield from layout.lines(layout.bound_set, needed.nonzero()[0], values[needed], kinds[needed])
