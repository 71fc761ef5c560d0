"""Turn the recorded lines of a file into a problem, refusing what contradicts itself."""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from boxqp.files._sections import Sections
from boxqp.files.aliases import restored
from boxqp.files.errors import Malformed, quoted
from boxqp.files.ranges import other_limit
from boxqp.inputs.coercion import INFINITE_LIMIT
from boxqp.linalg.types import Flags, Floats, Longs
from boxqp.problem import Problem

Records = NDArray[Any]
Doubts = list[tuple[int, str]]


def interpret(file: Sections) -> tuple[Problem, Doubts]:
    """The problem, and the lines that other programs may read differently."""
    doubts = [
        (line, f"only the first {section.decode()} set is used, so {quoted(name)} is ignored")
        for section, (line, name) in file.ignored_sets.items()
    ]
    types = np.frombuffer(file.row_types, dtype="S1")
    kept = np.flatnonzero(types != b"N")
    q, A = _linear_parts(file, kept)
    sides = _by_row(file, file.sides.array(), "right-hand side")
    l, u = _row_limits(file, types, sides)
    lb, ub = _bounds(file, doubts)
    problem = Problem(
        *(_hessian(file), q, A, l[kept], u[kept], lb, ub),
        r=_constant(file),
        maximize=file.maximize,
        name=file.name,
        variable_names=restored("column", file.column_names, file.annotations),
        row_names=restored("row", [file.row_names[i] for i in kept.tolist()], file.annotations),
    )
    return problem, doubts


def _refuse(entries: Records, wrong: Flags, cause: Callable[[Any], str]) -> None:
    if wrong.any():
        entry = entries[wrong.argmax()]
        raise Malformed(cause(entry), entry["line"])


def _places(rows: NDArray[Any], columns: NDArray[Any]) -> Longs:
    return columns.astype(np.int64) << 32 | rows


def _repeats(entries: Records) -> Flags:
    repeated = np.ones(len(entries), dtype=bool)
    repeated[np.unique(_places(entries["row"], entries["column"]), return_index=True)[1]] = False
    return repeated


def _matrix(entries: Records, shape: tuple[int, int], twice: Callable[[Any], str]) -> Any:
    matrix = sp.csc_array((entries["value"], (entries["row"], entries["column"])), shape=shape)
    # Programs disagree on whether a repeated entry adds, replaces or is dropped.
    if matrix.nnz < len(entries):
        _refuse(entries, _repeats(entries), twice)
    matrix.eliminate_zeros()
    return matrix


def _linear_parts(file: Sections, kept: Longs) -> tuple[Floats, Any]:
    rows, columns = file.row_names, file.column_names
    matrix = _matrix(
        file.linear.array(),
        (len(rows), len(columns)),
        lambda entry: (
            f"column {quoted(columns[entry['column']])} has a second value"
            f" in row {quoted(rows[entry['row']])}"
        ),
    )
    if file.objective is None:
        return np.zeros(len(columns)), matrix[kept, :]
    return matrix[[file.objective], :].toarray().ravel(), matrix[kept, :]


def _hessian(file: Sections) -> Any:
    entries, names, section = file.quadratic.array(), file.column_names, file.quadratic_section

    def pair(entry: Any) -> str:
        return f"{quoted(names[entry['row']])} and {quoted(names[entry['column']])}"

    given = _matrix(entries, (len(names),) * 2, lambda entry: f"{pair(entry)} have a second value")
    rows, columns = entries["row"], entries["column"]
    if section != "QMATRIX":
        pattern = given.astype(bool)
        if pattern.multiply(pattern.T).count_nonzero() == np.count_nonzero(given.diagonal()):
            return given + (sp.tril(given, -1) + sp.triu(given, 1)).T
    if section == "QUADOBJ":
        folded = entries[entries["value"] != 0]
        ends = folded["row"], folded["column"]
        folded["row"], folded["column"] = np.maximum(*ends), np.minimum(*ends)
        _refuse(
            folded,
            _repeats(folded),
            lambda entry: (
                f"{pair(entry)} appear in both orders, but QUADOBJ holds one triangle:"
                " call the section QMATRIX if it holds both"
            ),
        )
    if len(entries):
        half, mirrored_half = entries["value"] / 2, np.ravel(given[columns, rows]) / 2
        _refuse(
            entries,
            np.abs(half - mirrored_half) > 1e-9 * np.abs(half),
            lambda entry: (
                f"{pair(entry)} lack the same value in the other order, but this {section}"
                " holds a whole symmetric matrix: one triangle goes under QUADOBJ"
            ),
        )
    return given


def _by_row(file: Sections, entries: Records, what: str) -> Floats:
    _refuse(
        entries,
        _repeats(entries),
        lambda entry: f"row {quoted(file.row_names[entry['row']])} has a second {what}",
    )
    values = np.zeros(len(file.row_names))
    values[entries["row"]] = entries["value"]
    return values


def _constant(file: Sections) -> float:
    entries = file.sides.array()
    entries = entries[entries["row"] == file.objective]
    _refuse(entries, np.isinf(entries["value"]), lambda _: "the objective constant is not finite")
    return 0.0 - float(entries["value"].sum())


def _row_limits(file: Sections, types: NDArray[np.bytes_], sides: Floats) -> tuple[Floats, Floats]:
    ranges = file.ranges.array()
    widths = _by_row(file, ranges, "range")
    widths = np.select([types == b"G", types == b"L"], [abs(widths), -abs(widths)], widths)
    others = np.select([types == b"G", types == b"L"], [np.inf, -np.inf], sides)
    ranged = ranges["row"]
    with np.errstate(invalid="ignore", over="ignore"):
        others[ranged] = sides[ranged] + widths[ranged]
    unlimited = ranged[np.abs(widths[ranged]) >= 2 * INFINITE_LIMIT]
    others[unlimited] = np.copysign(np.inf, widths[unlimited])
    for row, text in file.long_ranges.items():
        if np.isfinite(others[row]):
            others[row] = other_limit(sides[row], widths[row], text)
    l, u = np.minimum(sides, others), np.maximum(sides, others)
    entries = file.sides.array()
    _refuse(
        entries,
        (((l >= INFINITE_LIMIT) | (u <= -INFINITE_LIMIT)) & (types != b"N"))[entries["row"]],
        lambda entry: _unreachable("row", file.row_names[entry["row"]], entry["value"]),
    )
    return l, u


def _unreachable(kind: str, name: str, value: float) -> str:
    return f"{kind} {quoted(name)} cannot reach {value:g}: from 1e20 on, a limit is infinite"


def _bounds(file: Sections, doubts: Doubts) -> tuple[Floats, Floats]:
    names = file.column_names
    lower, upper = _last_of_each(file.lower.array()), _last_of_each(file.upper.array())
    for entries, sign in (lower, 1), (upper, -1):
        _refuse(
            entries,
            sign * entries["value"] >= INFINITE_LIMIT,
            lambda entry: _unreachable("column", names[entry["column"]], entry["value"]),
        )
    lb, ub = np.zeros(len(names)), np.full(len(names), np.inf)
    negative = upper[(upper["value"] < 0) & ~np.isin(upper["column"], lower["column"])]
    if len(negative):
        lb[negative["column"]] = -np.inf
        doubts.append(
            (
                int(negative[0]["line"]),
                f"{quoted(names[negative[0]['column']])} has a negative upper bound and no lower"
                " one, so the lower one is taken as -inf, not 0",
            )
        )
    lb[lower["column"]], ub[upper["column"]] = lower["value"], upper["value"]
    return lb, ub


def _last_of_each(entries: Records) -> Records:
    return entries[~_repeats(entries[::-1])[::-1]]
