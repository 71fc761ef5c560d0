"""Turn the recorded statements of an LP file into a problem."""

import re
from itertools import pairwise
from typing import Any

import numpy as np
import scipy.sparse as sp

from boxqp.files.aliases import restored, unused
from boxqp.files.errors import Malformed, quoted
from boxqp.files.lp._statements import Statements
from boxqp.files.lp.keywords import GUROBI, LATIN_1, LP_SOLVE, TITLE
from boxqp.files.records import Doubts, doubt, given_bounds, refuse, unreachable
from boxqp.inputs.coercion import INFINITE_LIMIT
from boxqp.linalg.types import Flags, Floats
from boxqp.problem import Problem

TYPOGRAPHY = {"\N{MINUS SIGN}": b"-", "≤": b"<=", "≥": b">="}
ANNOTATION = re.compile(rb"\n\\@(.*)")
RANGE = re.compile(rb"range\s+(\S+)\s+(\S+)\s*")


def read_lp(text: bytes) -> tuple[Problem, Doubts]:
    if LP_SOLVE.match(text):
        raise Malformed(
            "this looks like lp_solve's own LP format, and boxqp reads CPLEX's: convert it to MPS",
            1,
        )
    text = _normalized(text)
    file = Statements(text, spaced=bool(GUROBI.match(text)))
    doubts = [(line, cause) for cause, line in file.doubts.items()]
    comments, title = ANNOTATION.findall(text), TITLE.match(text)
    P, q = _objective(file)
    row_names = _row_names(file, doubts)
    A, l, u = _rows(file, row_names)
    kept = _join_ranges(A, l, u, row_names, comments)
    problem = Problem(
        *(P, q, A[kept], l[kept], u[kept], *_bounds(file, doubts)),
        r=file.constant,
        maximize=file.maximize,
        integer=np.union1d(file.general.array()["column"], file.binary.array()["column"]),
        name=title[1].strip().decode(errors="replace") if title else "",
        variable_names=restored("column", file.column_names, comments),
        row_names=restored("row", [row_names[i] for i in np.flatnonzero(kept)], comments),
    )
    return problem, doubts


def _normalized(text: bytes) -> bytes:
    if text.isascii():
        return text
    if LATIN_1.match(text):  # DOcplex says so, also of files that it writes in UTF-8
        try:
            text.decode()
        except UnicodeDecodeError:
            text = text.decode("latin-1").encode()
    for symbol, plain in TYPOGRAPHY.items():
        text = text.replace(symbol.encode(), plain)
    return text


def _objective(file: Statements) -> tuple[Any, Floats]:
    n, costs, terms = len(file.column_names), file.costs.array(), file.quadratic.array()
    q = np.bincount(costs["column"], costs["value"], n).astype(float)
    rows, columns = terms["row"], terms["column"]
    on = rows == columns  # halving these and adding them again would round the smallest numbers
    half = sp.csc_array((terms["value"][~on] / 2, (rows[~on], columns[~on])), shape=(n, n))
    P = half + half.T + sp.csc_array((terms["value"][on], (rows[on], rows[on])), shape=(n, n))
    if not all(np.isfinite(part).all() for part in (P.data, q, file.constant)):
        raise Malformed("the objective's terms add up to a number that is not finite")
    return P, q


def _row_names(file: Statements, doubts: Doubts) -> list[str]:
    """Distinct names. A row without a label, or with an earlier row's, gets one from its number."""
    labels = file.row_names
    taken = {label for label in labels if label}
    names, seen, repeated = [], set(), np.zeros(len(labels), dtype=bool)
    for i, label in enumerate(labels):
        if label is None or label in seen:
            repeated[i] = label is not None
            label = unused(f"{label}_{i}" if label else f"c{i}", taken)
            taken.add(label)
        seen.add(label)
        names.append(label)
    doubt(
        file.row_lower.array(),
        repeated,
        lambda entry: f"an earlier row has this label, so it is {quoted(names[entry['row']])}",
        doubts,
    )
    return names


def _rows(file: Statements, names: list[str]) -> tuple[Any, Floats, Floats]:
    terms, lower, upper = file.linear.array(), file.row_lower.array(), file.row_upper.array()
    shape = len(names), len(file.column_names)
    A = sp.csr_array((terms["value"], (terms["row"], terms["column"])), shape=shape)
    A.eliminate_zeros()
    for entry in np.flatnonzero(~np.isfinite(A.data))[:1]:
        line = lower["line"][np.searchsorted(A.indptr, entry, side="right") - 1]
        raise Malformed("the row's terms add up to a number that is not finite", line)
    for limits, side in (lower, -1), (upper, 1):
        refuse(
            limits,
            ~(side * limits["value"] > -INFINITE_LIMIT),
            lambda entry: unreachable("row", names[entry["row"]], entry["value"]),
        )
    return A, lower["value"].copy(), upper["value"].copy()


def _join_ranges(A: Any, l: Floats, u: Floats, names: list[str], comments: list[bytes]) -> Flags:
    """Give each row that we wrote as two its upper limit back, and say which rows remain.

    The comment only says where to look, so an edit to either row is never lost.
    """
    kept = np.ones(len(names), dtype=bool)
    matches = [match for comment in comments if (match := RANGE.fullmatch(comment))]
    if not matches:
        return kept
    pairs = {(match[1], match[2]) for match in matches}
    words = [name.encode() for name in names]
    first = np.flatnonzero([pair in pairs for pair in pairwise(words)])
    first = first[(l[first] > -np.inf) & (u[first] == np.inf) & (l[first + 1] == -np.inf)]
    first = first[np.diff((A[first] != A[first + 1]).indptr) == 0]
    u[first], kept[first + 1] = u[first + 1], False
    return kept


def _bounds(file: Statements, doubts: Doubts) -> tuple[Floats, Floats]:
    names, binary = file.column_names, file.binary.array()
    lb = given_bounds(file.lower.array(), -1, names, doubts)
    ub = given_bounds(file.upper.array(), 1, names, doubts)
    listed, columns = np.r_[file.general.array(), binary], binary["column"]
    doubt(
        listed,
        listed["value"] == 1,
        lambda entry: (
            f"{quoted(names[entry['column']])} occurs only in this list, and is taken as a new"
            " variable"
        ),
        doubts,
    )
    doubt(
        binary,
        (lb[columns] < 0) | (ub[columns] > 1),
        lambda entry: (
            f"the binary {quoted(names[entry['column']])} has wider bounds: it is held to 0 and 1,"
            " where some programs keep the bounds"
        ),
        doubts,
    )
    lb[columns], ub[columns] = np.fmax(lb[columns], 0), np.fmin(ub[columns], 1)
    return np.where(np.isnan(lb), 0.0, lb), np.where(np.isnan(ub), np.inf, ub)
