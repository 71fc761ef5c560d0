"""Write a problem in the LP format, using only what most readers agree on."""

import re
from collections.abc import Iterator
from math import inf, nan
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import ArrayLike

from boxqp.files._words import Words
from boxqp.files.aliases import LONGEST_NAME, annotations, title, unused, writable
from boxqp.files.lp.keywords import SPELLINGS
from boxqp.linalg.types import Flags, Floats
from boxqp.problem import Problem

INFINITE_SIDE = 1e30  # a row without limits still needs a comparison
TERMS_AT_ONCE = 4096
SYMBOLS = ("", " 0", " + ", " - ", " *", " ^2", " <= ", " >= ", " = ")

# Some readers take the start of a name such as e1 or info for a number, or a part of one.
_NUMERIC = r"e(?:\d|e|$)|inf|nan"
_RESERVED = "|".join([*SPELLINGS.values(), "free|subject|such|lazy|user"])
_is_plain = re.compile(
    rf"(?!{_NUMERIC}|(?:{_RESERVED})$)[a-z_][\w.,()!#$%&?@{{}}~]{{0,{LONGEST_NAME - 1}}}",
    re.ASCII | re.IGNORECASE,
).fullmatch
_BRACKETS = str.maketrans("[]", "()")

Text = Iterator[str]


def lp_text(problem: Problem) -> Text:
    columns = writable(problem.variable_names, _is_plain, _simplified)
    rows = writable(problem.row_names, _is_plain, _simplified)
    l, u, taken = problem.l, problem.u, set(rows)
    # Few readers take a row with two limits, so it is written once for each.
    ranged = (l > -inf) & (u < inf) & (l != u)
    twins = {}
    for i in np.flatnonzero(ranged).tolist():
        twins[i] = unused(f"{rows[i][: LONGEST_NAME - 20]}_upper", taken)
        taken.add(twins[i])
    yield f"\\Problem name: {title(problem.name)}".rstrip() + "\n"
    yield from annotations("\\@column", columns, problem.variable_names)
    yield from annotations("\\@row", rows, problem.row_names)
    yield "".join(f"\\@range {rows[i]} {twin}\n" for i, twin in twins.items())
    labels = [label for i, row in enumerate(rows) for label in (row, twins.get(i)) if label]
    terms = _Terms(columns, [unused("obj", taken), *labels])
    yield "Maximize" if problem.maximize else "Minimize"
    yield from _objective(problem, terms)
    yield "\nSubject To"
    yield from _rows(problem, ranged, terms)
    yield "\nBounds\n"
    integer = problem.integer
    binary = integer & (problem.lb == 0) & (problem.ub == 1)
    yield from _bounds(columns, problem.lb, np.where(binary, inf, problem.ub))
    for heading, chosen in ("Generals", integer & ~binary), ("Binaries", binary):
        if chosen.any():
            yield f"{heading}\n" + "".join(f" {columns[j]}\n" for j in np.flatnonzero(chosen))
    yield "End\n"


def _simplified(name: str) -> str:
    alias = re.sub(r"[^\w.,()]", "_", name.translate(_BRACKETS), flags=re.ASCII)
    return alias if _is_plain(alias) else f"_{alias}"


class _Terms:
    """The words of one file. Column j is word j, and arrays of such numbers stand for terms."""

    def __init__(self, columns: list[str], labels: list[str]) -> None:
        words = [f" {name}" for name in columns] + [f"\n {label}:" for label in labels]
        self._words = Words([*words, *SYMBOLS])
        self.labels = np.arange(len(columns), len(words))
        self.symbols = {symbol: len(words) + k for k, symbol in enumerate(SYMBOLS)}

    def signs(self, values: Floats) -> Any:
        return np.where(values < 0, self.symbols[" - "], self.symbols[" + "])

    def text(self, before: ArrayLike, values: ArrayLike, *after: ArrayLike) -> Text:
        values, *words = np.broadcast_arrays(np.atleast_1d(values), before, *after)
        fields, values = np.column_stack(words).astype(np.int64), np.array(values, dtype=float)
        for start in range(0, len(values), TERMS_AT_ONCE):
            part = slice(start, start + TERMS_AT_ONCE)
            yield self._words.terms(fields[part], values[part])

    def sum(self, values: Floats, *factors: ArrayLike) -> Text:
        return self.text(self.signs(values), np.abs(values), *factors)


def _objective(problem: Problem, terms: _Terms) -> Text:
    yield from terms.text(terms.labels[0], nan)
    # Readers number the variables as they meet them, so all stand here, in order.
    yield from terms.sum(problem.q, np.arange(problem.n))
    triangle = sp.tril(sp.csc_array(problem.P), format="csc").tocoo()
    if triangle.nnz:
        square, symbols = triangle.row == triangle.col, terms.symbols
        doubled = ~square & (np.abs(triangle.data) <= np.finfo(float).max / 2)
        k = np.repeat(np.arange(triangle.nnz), np.where(square | doubled, 1, 2))
        yield "\n + ["
        yield from terms.sum(
            (triangle.data * (1 + doubled))[k],
            triangle.col[k],
            np.where(square, symbols[" ^2"], symbols[" *"])[k],
            np.where(square, symbols[""], triangle.row)[k],
        )
        yield " ] / 2"
    if problem.r:
        yield from terms.sum(np.array([problem.r]))


def _rows(problem: Problem, ranged: Flags, terms: _Terms) -> Text:
    order, symbols = np.repeat(np.arange(problem.m), 1 + ranged), terms.symbols
    A, l, u = sp.csr_array(problem.A)[order], problem.l[order], problem.u[order]
    from_below = (l > -inf) & (np.diff(order, prepend=-1) != 0)
    less, greater, equal, nothing = (symbols[word] for word in (" <= ", " >= ", " = ", ""))
    comparisons = np.select([l == u, from_below], [equal, greater], less)
    sides = np.where(from_below, l, np.minimum(u, INFINITE_SIDE))
    # A label goes before each row's terms, and a comparison after them.
    places = np.column_stack([A.indptr[:-1], A.indptr[1:]]).ravel()

    def framed(inner: Any, opening: ArrayLike, closing: ArrayLike) -> Any:
        frames = np.column_stack(np.broadcast_arrays(opening, closing, sides)[:2]).ravel()
        return np.insert(inner, places, frames)

    # Some readers need a term in every row.
    empty = (np.diff(A.indptr) == 0) & (problem.n > 0)
    yield from terms.text(
        framed(terms.signs(A.data), terms.labels[1:], comparisons),
        framed(np.abs(A.data), nan, sides),
        framed(A.indices.astype(np.int64), np.where(empty, symbols[" 0"], nothing), nothing),
        framed(np.full(A.nnz, nothing), np.where(empty, 0, nothing), nothing),
    )


def _bounds(names: list[str], lb: Floats, ub: Floats) -> Text:
    for name, lower, upper in zip(names, lb.tolist(), ub.tolist(), strict=True):
        if lower == upper:
            yield f" {name} = {lower}\n"
        elif upper < inf:
            yield f" {lower} <= {name} <= {upper}\n"
        elif lower:
            yield f" {name} >= {lower}\n" if lower > -inf else f" {name} free\n"
