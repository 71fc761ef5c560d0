"""The report that people read. Programs take the JSON, since this may change."""

from collections.abc import Sequence

import numpy as np

from boxqp.linalg.types import Floats
from boxqp.problem import Problem
from boxqp.result import Result

LISTED = 8


def summarize(file: str, problem: Problem, result: Result) -> str:
    sense = "maximize" if problem.maximize else "minimize"
    lines = {
        "problem": f"{sense} over {problem.n} variables and {problem.m} rows",
        "message": result.message,
        **_findings(problem, result),
        "method": f"{result.method}: {result.iterations} iterations, {result.solve_time:.3g} s",
    }
    body = (f"  {label:<10} {text}" for label, text in lines.items())
    return "\n".join([f"{file}: {result.status}", *body])


def _findings(problem: Problem, result: Result) -> dict[str, str]:
    variables, rows, certificate = problem.variable_names, problem.row_names, result.certificate
    if certificate is None:
        return {
            "objective": f"{result.objective:.12g}",
            "residuals": f"primal {result.primal_residual:.1e}, dual {result.dual_residual:.1e},"
            f" complementarity {result.complementarity:.1e}",
            "x": _listing(variables, result.x, range(problem.n)),
        }
    if certificate.crossed is not None:
        kind, index = certificate.crossed
        return {kind: _printable((variables if kind == "bound" else rows)[index])}
    vectors = {
        "rows": (rows, certificate.y),
        "bounds": (variables, certificate.z),
        "ray": (variables, certificate.ray),
    }
    return {
        label: _listing(names, vector, np.flatnonzero(vector).tolist())
        for label, (names, vector) in vectors.items()
        if vector is not None and vector.any()
    }


def _listing(names: Sequence[str], values: Floats, chosen: Sequence[int]) -> str:
    listed = ", ".join(f"{_printable(names[k])} = {values[k] + 0.0:.6g}" for k in chosen[:LISTED])
    return listed if len(chosen) <= LISTED else f"{listed} and {len(chosen) - LISTED} more"


def _printable(name: str) -> str:
    return name if name.isprintable() else repr(name)
