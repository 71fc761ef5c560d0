"""Turn the recorded lines of a file into a problem, refusing what contradicts itself."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from boxqp.files.aliases import restored
from boxqp.files.errors import Malformed, quoted, undeclared
from boxqp.files.mps._sections import Sections
from boxqp.files.mps.keywords import HIGHS_BOUND_SET, PULP_MAXIMIZES
from boxqp.files.mps.ranges import other_limit
from boxqp.files.records import (
    Cause,
    Doubts,
    Records,
    doubt,
    given_bounds,
    refuse,
    repeats,
    unreachable,
)
from boxqp.inputs.coercion import INFINITE_LIMIT
from boxqp.linalg.types import Floats, Longs
from boxqp.problem import Problem


def read_mps(text: bytes) -> tuple[Problem, Doubts]:
    """The problem, and the lines that other programs may read differently."""
    file = _parse(text)
    doubts = [
        (line, f"only the first {section.decode()} set is used, so {quoted(name)} is ignored")
        for section, (line, name) in file.ignored_sets.items()
    ]
    _check_late_columns(file, doubts)
    types = np.frombuffer(file.row_types, dtype="S1")
    kept = np.flatnonzero(types != b"N")
    q, A = _linear_parts(file, kept)
    sides = _by_row(file, file.sides.array(), "right-hand side")
    l, u = _row_limits(file, types, sides)
    problem = Problem(
        *(_hessian(file, doubts), q, A, l[kept], u[kept], *_bounds(file, doubts)),
        r=_constant(file),
        maximize=_maximizes(file, text, doubts),
        integer=np.union1d(file.marked.array()["column"], file.whole.array()["column"]),
        name=file.name,
        variable_names=restored("column", file.column_names, file.annotations),
        row_names=restored("row", [file.row_names[i] for i in kept.tolist()], file.annotations),
    )
    return problem, doubts


def _parse(text: bytes) -> Sections:
    """Nothing marks a file's layout, so try each. Only names with spaces need the later ones."""
    faults = []
    for layout in ("free", "fixed", "tabs") if b"\t" in text else ("free", "fixed"):
        try:
            return Sections(text.expandtabs() if layout == "fixed" else text, layout)
        except Malformed as fault:
            faults.append(fault.with_traceback(None))
    raise max(faults, key=lambda fault: fault.line)


def _maximizes(file: Sections, text: bytes, doubts: Doubts) -> bool:
    if comment := PULP_MAXIMIZES.match(text):
        outcome = {
            None: "PuLP's comment is obeyed and the objective maximized: other programs minimize",
            False: "PuLP's comment says to maximize, but OBJSENSE is obeyed",
        }
        if file.maximize in outcome:
            doubts.append((comment[0].count(b"\n") + 1, outcome[file.maximize]))
    return bool(comment) if file.maximize is None else file.maximize


def _check_late_columns(file: Sections, doubts: Doubts) -> None:
    """HiGHS leaves a variable out of COLUMNS if it has no entry there. Other such names are slips.

    One that has a square in the objective is plainly meant.
    """
    late, terms, names = file.late.array(), file.quadratic.array(), file.column_names
    if not len(late):
        return
    declared = names[: late["column"][0]]
    folded = {name.lower() for name in declared}
    miscased = np.array([names[j].lower() in folded for j in late["column"]])
    quadratic = np.isin(late["column"], np.r_[terms["row"], terms["column"]])
    squared = np.isin(late["column"], terms["row"][terms["row"] == terms["column"]])

    def cause(entry: Any) -> str:
        return undeclared("column", names[entry["column"]], declared)

    if file.chosen_sets.get(b"BOUNDS") != HIGHS_BOUND_SET:
        refuse(late, ~quadratic | (miscased & ~squared), cause)
    doubt(late, ~squared | miscased, lambda e: f"{cause(e)}: it is read as a new variable", doubts)


def _matrix(entries: Records, shape: tuple[int, int], twice: Cause) -> Any:
    matrix = sp.csc_array((entries["value"], (entries["row"], entries["column"])), shape=shape)
    # Programs disagree on whether a repeated entry adds, replaces or is dropped.
    if matrix.nnz < len(entries):
        refuse(entries, repeats(entries), twice)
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


def _hessian(file: Sections, doubts: Doubts) -> Any:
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
        refuse(
            folded,
            repeats(folded),
            lambda entry: (
                f"{pair(entry)} appear in both orders, but QUADOBJ holds one triangle:"
                " call the section QMATRIX if it holds both"
            ),
        )
    if len(entries):
        half, mirrored_half = entries["value"] / 2, np.ravel(given[columns, rows]) / 2
        refuse(
            entries,
            np.abs(half - mirrored_half) > 1e-9 * np.abs(half),
            lambda entry: (
                f"{pair(entry)} lack the same value in the other order, but this {section}"
                " holds a whole symmetric matrix: one triangle goes under QUADOBJ"
            ),
        )
    if section == "QSECTION":
        off_diagonal = entries[rows != columns]
        cause = (
            "QSECTION holds both triangles, and is read as the whole matrix:"
            " some programs add the two, which doubles the products"
        )
        doubts.append((int(off_diagonal["line"][0]), cause))
    return given


def _by_row(file: Sections, entries: Records, what: str) -> Floats:
    refuse(
        entries,
        repeats(entries),
        lambda entry: f"row {quoted(file.row_names[entry['row']])} has a second {what}",
    )
    values = np.zeros(len(file.row_names))
    values[entries["row"]] = entries["value"]
    return values


def _constant(file: Sections) -> float:
    entries = file.sides.array()
    entries = entries[entries["row"] == file.objective]
    refuse(entries, np.isinf(entries["value"]), lambda _: "the objective constant is not finite")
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
    refuse(
        entries,
        (((l >= INFINITE_LIMIT) | (u <= -INFINITE_LIMIT)) & (types != b"N"))[entries["row"]],
        lambda entry: unreachable("row", file.row_names[entry["row"]], entry["value"]),
    )
    return l, u


def _bounds(file: Sections, doubts: Doubts) -> tuple[Floats, Floats]:
    names, upper, marked = file.column_names, file.upper.array(), file.marked.array()
    lb = given_bounds(file.lower.array(), -1, names, doubts)
    ub = given_bounds(upper, 1, names, doubts)
    negative, unbounded = np.isnan(lb) & (ub < 0), np.isnan(lb) & np.isnan(ub)
    doubt(
        upper,
        negative[upper["column"]],
        lambda entry: (
            f"{quoted(names[entry['column']])} has a negative upper bound and no lower one,"
            " so the lower one is taken as -inf, not 0"
        ),
        doubts,
    )
    binary = unbounded[marked["column"]]
    doubt(
        marked,
        binary,
        lambda entry: (
            f"the integer {quoted(names[entry['column']])} has no bounds, so it is taken as binary,"
            " where some programs leave it without an upper bound"
        ),
        doubts,
    )
    lb[negative], ub[marked["column"][binary]] = -np.inf, 1
    return np.where(np.isnan(lb), 0.0, lb), np.where(np.isnan(ub), np.inf, ub)
