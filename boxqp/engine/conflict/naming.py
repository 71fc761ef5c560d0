"""Read a certificate as a list of limits, for every message that names them."""

import re
from collections.abc import Iterable, Sequence
from typing import Literal, NamedTuple

import numpy as np

from boxqp._qp import QP
from boxqp.linalg.types import Floats
from boxqp.problem import Problem
from boxqp.result import Certificate, Result

MOST_NAMED = 12  # a longer list is no longer read; the certificate has the rest
NOT_IRREDUCIBLE = "Some of these limits may not be needed for the conflict"
NOT_SPARSE = "A ray with fewer variables may exist"


class Limit(NamedTuple):
    """One side of a row or of a variable's bounds.

    Attributes:
        side: The side that takes part in the conflict, also where the two are equal.
        is_equality: Whether the other side has the same value.
    """

    kind: Literal["row", "bound"]
    index: int  # type: ignore[assignment]
    side: Literal["lower", "upper"]
    value: float
    is_equality: bool

    def stated(self, name: str) -> str:
        """As in "ramp[3] <= 12.5"."""
        relation = "=" if self.is_equality else ">=" if self.side == "lower" else "<="
        return f"{name} {relation} {self.value + 0.0:.12g}"


def conflicting_limits(
    problem: Problem | QP, certificate: Certificate, most: int | None = None
) -> list[Limit]:
    """The limits that a proof of infeasibility uses: rows in their order, then bounds."""
    if certificate.crossed is not None:
        kind, index = certificate.crossed
        lower, upper = (problem.l, problem.u) if kind == "row" else (problem.lb, problem.ub)
        return [
            Limit(kind, index, "lower", float(lower[index]), False),
            Limit(kind, index, "upper", float(upper[index]), False),
        ]
    rows = _used("row", certificate.y, problem.l, problem.u, most)
    return (rows + _used("bound", certificate.z, problem.lb, problem.ub, most))[:most]


def _used(
    kind: Literal["row", "bound"],
    multipliers: Floats | None,
    lower: Floats,
    upper: Floats,
    most: int | None,
) -> list[Limit]:
    if multipliers is None:
        return []
    return [
        Limit(kind, i, "upper", float(upper[i]), bool(lower[i] == upper[i]))
        if multipliers[i] > 0
        else Limit(kind, i, "lower", float(lower[i]), bool(lower[i] == upper[i]))
        for i in np.flatnonzero(multipliers)[:most].tolist()
    ]


def explanation(
    qp: QP,
    certificate: Certificate,
    variables: Sequence[str] | None = None,
    rows: Sequence[str] | None = None,
) -> str:
    """A sentence on what the certificate names, by the given names or else by position."""

    def name(kind: str, k: int) -> str:
        names = rows if kind == "row" else variables
        if names is None:
            return f"row {k}" if kind == "row" else f"x[{k}]"
        return f"{'row' if kind == 'row' else 'variable'} {names[k]!r}"

    if (ray := certificate.ray) is not None:
        moving = np.flatnonzero(ray)
        first = moving[:MOST_NAMED].tolist()
        phrases = [f"{name('bound', j)} {'rises' if ray[j] > 0 else 'falls'}" for j in first]
        return f"Along it, {_joined(phrases, len(moving))}."
    if certificate.cone_multipliers is not None or certificate.crossed is not None:
        return ""
    limits = conflicting_limits(qp, certificate, MOST_NAMED)
    phrases = [limit.stated(name(limit.kind, limit.index)) for limit in limits]
    count = sum(int(np.count_nonzero(v)) for v in (certificate.y, certificate.z) if v is not None)
    return f"They are: {_joined(phrases, count)}."


def with_names(problem: Problem, result: Result) -> str:
    """The result's message, with the problem's names in place of positions."""
    if result.unlimited:
        names = problem.variable_names
        return re.sub(r"\bx\[(\d+)\]", lambda found: repr(names[int(found[1])]), result.message)
    if (certificate := result.certificate) is None:
        return result.message
    named = explanation(problem._qp, certificate, problem.variable_names, problem.row_names)
    return result.message.replace(explanation(problem._qp, certificate), named, 1)


def caveat(message: str) -> str:
    """What a result's message says of a certificate that was not reduced, after a space; or ""."""
    for opening in (NOT_IRREDUCIBLE, NOT_SPARSE):
        if opening in message:
            return " " + message[message.rindex(opening) :]
    return ""


def listing(phrases: Iterable[str]) -> str:
    """The phrases without repeats, as "a; b; c", or the first of them and a count of the rest."""
    distinct = list(dict.fromkeys(phrases))
    return _joined(distinct[:MOST_NAMED], len(distinct))


def _joined(first: list[str], count: int) -> str:
    return "; ".join(first) + (f"; and {count - len(first)} more" if count > len(first) else "")
