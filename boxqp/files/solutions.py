"""Solutions by name, as JSON, CSV or text. A release may add fields, but never changes one."""

import csv
import io
import json
import re
from collections.abc import Iterator, Sequence
from math import isfinite
from typing import Any

from boxqp.engine.conflict.naming import conflicting_limits
from boxqp.files.atomic import write_atomically
from boxqp.files.errors import Malformed, quoted
from boxqp.files.loading import load_verbatim, tidied
from boxqp.linalg.types import Floats
from boxqp.problem import Problem
from boxqp.result import Certificate, Result

FORMAT = {"format": "boxqp-solution", "version": 1}
CSV_HEADER = "kind,name,value,multiplier"
CSV_OPENING = re.compile(rb"(?im)^(?=.*\bkind\b)(?=.*\bname\b)(?=.*\bvalue\b).*?([,;\t])")
CSV_TITLES = 4096  # bytes within which the header stands, below any title
# What a spreadsheet would compute. Apostrophes before it count, so that no two names meet.
FORMULA = re.compile(r"'*(?:[\t\r\n]|\s*[-=+@\uff0d\uff1d\uff0b\uff20])")


def solution_record(file: str, problem: Problem, result: Result, searched: bool) -> dict[str, Any]:
    """`searched` says that a global search gave the result, whose iterations are then nodes."""
    variables, rows = problem.variable_names, problem.row_names
    return {
        **FORMAT,
        "file": file,
        "name": problem.name,
        "status": result.status.value,
        "success": result.success,
        "message": result.message,
        "objective": _number(result.objective),
        "method": result.method,
        "iterations": int(result.iterations),
        "factorizations": int(result.factorizations),
        "solve_time": result.solve_time,
        "primal_residual": _number(result.primal_residual),
        "dual_residual": _number(result.dual_residual),
        "complementarity": _number(result.complementarity),
        "x": _by_name(variables, result.x),
        "y": _by_name(rows, result.y),
        "z": _by_name(variables, result.z),
        "certificate": result.certificate and _certificate(result.certificate, variables, rows),
        "bound": _number(result.bound),
        "gap": _number(result.gap),
        "nodes": int(result.iterations) if searched else None,
        "unlimited": [variables[j] for j in result.unlimited],
        "conflict": result.certificate and _conflict(problem, result.certificate),
    }


def error_record(file: str, message: str) -> dict[str, Any]:
    return {**FORMAT, "file": file, "status": "error", "success": False, "message": message}


def _certificate(proof: Certificate, variables: Sequence[str], rows: Sequence[str]) -> Any:
    crossed = None
    if proof.crossed is not None:
        kind, index = proof.crossed
        crossed = {"kind": kind, "name": (variables if kind == "bound" else rows)[index]}
    return {
        "y": _by_name(rows, proof.y),
        "z": _by_name(variables, proof.z),
        "ray": _by_name(variables, proof.ray),
        "crossed": crossed,
    }


def _conflict(problem: Problem, proof: Certificate) -> list[dict[str, Any]] | None:
    names = {"row": problem.row_names, "bound": problem.variable_names}
    return [
        {"kind": kind, "name": names[kind][index], "side": side, "value": value + 0.0}
        for kind, index, side, value, *_ in conflicting_limits(problem, proof)
    ] or None


def _number(value: float) -> float | None:
    return float(value) + 0.0 if isfinite(value) else None  # JSON has no infinity and no NaN


def _by_name(names: Sequence[str], values: Floats | None) -> dict[str, float | None] | None:
    return None if values is None else dict(zip(names, map(_number, values.tolist()), strict=True))


def write_solution(file: str, problem: Problem, result: Result, searched: bool, path: str) -> None:
    name = path.lower().removesuffix(".gz")
    if name.endswith(".json"):
        lines = [json.dumps(solution_record(file, problem, result, searched), indent=1), "\n"]
        write_atomically(path, lines)
    else:
        proof = {"bound": result.bound, "gap": result.gap} if searched else {}
        write_atomically(path, (_csv if name.endswith(".csv") else _text)(problem, result, proof))


def _csv(problem: Problem, result: Result, proof: dict[str, float]) -> Iterator[str]:
    table = io.StringIO()
    writer = csv.writer(table)
    writer.writerow(CSV_HEADER.split(","))
    writer.writerow(["status", result.status.value, "", ""])
    for kind, value in {"objective": result.objective, **proof}.items():
        writer.writerow([kind, "", _number(value), ""])
    for kind, names, values, multipliers in (
        ("variable", problem.variable_names, result.x, result.z),
        ("row", problem.row_names, problem.A @ result.x, result.y),
    ):
        for name, *numbers in zip(names, values.tolist(), multipliers.tolist(), strict=True):
            writer.writerow([kind, _as_text(name), *map(_number, numbers)])
    yield table.getvalue()


def _as_text(name: str) -> str:
    return f"'{name}" if FORMULA.match(name) else name


def _text(problem: Problem, result: Result, proof: dict[str, float]) -> Iterator[str]:
    yield f"# {FORMAT['format']} {FORMAT['version']}\n"
    yield f"# status {result.status}\n"
    for kind, value in {"objective": result.objective, **proof}.items():
        yield f"# {kind} {float(value)}\n"
    for name, value in zip(problem.variable_names, result.x.tolist(), strict=True):
        is_plain = name.isprintable() and name == name.strip() and name[0] not in '#"'
        yield f"{name if is_plain else json.dumps(name)} {value + 0.0}\n"


def read_point(path: str, problem: Problem) -> list[float]:
    """The x of a solution in any of the three formats, in the order of the problem's variables."""
    names = problem.variable_names
    try:
        with open(path, "rb") as file:
            values = _values(load_verbatim(file, None, None), names)
    except (Malformed, ValueError, LookupError, TypeError, RecursionError, csv.Error) as error:
        raise ValueError(f"{path} is not a solution file ({error})") from None
    for name in names:
        if name not in values:
            raise ValueError(f"{path} has no value for the variable {quoted(name)}")
    return [values[name] for name in names]


def _values(text: bytes, names: Sequence[str]) -> dict[str, float]:
    if text.lstrip().startswith(b"{"):
        return {name: float(value) for name, value in dict(json.loads(text)["x"]).items()}
    if not text.startswith(b"# boxqp") and (header := CSV_OPENING.search(text, 0, CSV_TITLES)):
        return _csv_values(text[header.start() :].decode(), header[1].decode(), names)
    lines = (line.strip() for line in tidied(text).decode().split("\n"))
    pairs = (line.rsplit(maxsplit=1) for line in lines if line and not line.startswith("#"))
    return {json.loads(name) if name[0] == '"' else name: float(value) for name, value in pairs}


def _csv_values(text: str, separator: str, names: Sequence[str]) -> dict[str, float]:
    """A spreadsheet may have saved the file again, with other columns, semicolons or commas."""
    rows = csv.reader(io.StringIO(text, newline=""), delimiter=separator)
    header = [title.strip().lower() for title in next(rows)]
    kind, name, value = map(header.index, ("kind", "name", "value"))
    point = "," if separator == ";" else "."
    cells = {
        row[name]: float(row[value].replace(point, "."))
        for row in rows
        if len(row) > kind and row[kind].strip().lower() == "variable"
    }
    cells = {cell.strip(): number for cell, number in cells.items()} | cells
    # The first release wrote no apostrophes, and a spreadsheet may drop them.
    if all(_as_text(name) in cells for name in names):
        return {name: cells[_as_text(name)] for name in names}
    return cells
