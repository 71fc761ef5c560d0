"""The report that people read. Programs take the JSON, since this may change."""

from collections.abc import Sequence
from math import isfinite

import numpy as np

from boxqp.engine.conflict.naming import caveat, conflicting_limits, listing
from boxqp.linalg.types import Floats
from boxqp.problem import Problem
from boxqp.result import Result, Status

LISTED = 8
LEAD_INS = {
    Status.INFEASIBLE: "No point is feasible: the limits below contradict each other.",
    Status.UNBOUNDED: "The objective improves without end along the ray below.",
}


def summarize(file: str, problem: Problem, result: Result, searched: bool) -> str:
    sense = "maximize" if problem.maximize else "minimize"
    whole = f" ({count} integer)" if (count := np.count_nonzero(problem.integer)) else ""
    steps = f"{result.iterations} {'nodes' if searched else 'iterations'}"
    message = result.message
    if result.certificate is not None:
        message = LEAD_INS[result.status] + caveat(message)
    lines = {
        "problem": f"{sense} over {problem.n} variables{whole} and {problem.m} rows",
        "message": message,
        **_findings(problem, result, searched),
        "method": f"{result.method}: {steps}, {result.solve_time:.3g} s",
    }
    body = (f"  {label:<10} {text}" for label, text in lines.items() if text)
    return "\n".join([f"{file}: {result.status}", *body])


def _findings(problem: Problem, result: Result, searched: bool) -> dict[str, str]:
    variables, certificate = problem.variable_names, result.certificate
    if certificate is not None and certificate.ray is not None:
        moving = np.flatnonzero(certificate.ray).tolist()
        return {"ray": _listing(variables, certificate.ray, moving)}
    if certificate is not None:
        names = {"row": problem.row_names, "bound": variables}
        phrases = (
            limit.stated(f"{limit.kind} {_printable(names[limit.kind][limit.index])}")
            for limit in conflicting_limits(problem, certificate)
        )
        return {"conflict": listing(phrases)}
    bound = f"{result.bound:.12g}" if isfinite(result.bound) else "none"
    if searched and not isfinite(result.objective):  # no feasible point was found
        return {"bound": bound if isfinite(result.bound) else ""}
    gap = f", gap {result.gap:.1e}" if isfinite(result.gap) else ""
    return {
        "objective": f"{result.objective:.12g}",
        "bound": bound + gap if searched else "",
        "residuals": f"primal {result.primal_residual:.1e}, dual {result.dual_residual:.1e},"
        f" complementarity {result.complementarity:.1e}",
        "x": _listing(variables, result.x, range(problem.n)),
    }


def _listing(names: Sequence[str], values: Floats, chosen: Sequence[int]) -> str:
    listed = ", ".join(f"{_printable(names[k])} = {values[k] + 0.0:.6g}" for k in chosen[:LISTED])
    return listed if len(chosen) <= LISTED else f"{listed} and {len(chosen) - LISTED} more"


def _printable(name: str) -> str:
    return name if name.isprintable() else repr(name)
