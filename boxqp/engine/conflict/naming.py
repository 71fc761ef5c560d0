"""Read a certificate as a list of limits, for every message that names them."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

import numpy as np

from boxqp._qp import QP
from boxqp.linalg.types import Floats
from boxqp.problem import Problem
from boxqp.result import Certificate

MOST_NAMED = 12  # a longer list is no longer read; the certificate has the rest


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


def conflicting_limits(problem: Problem | QP, certificate: Certificate) -> list[Limit]:
    """The limits that a proof of infeasibility uses: rows in their order, then bounds."""
    if certificate.crossed is not None:
        kind, index = certificate.crossed
        lower, upper = (problem.l, problem.u) if kind == "row" else (problem.lb, problem.ub)
        return [
            Limit(kind, index, "lower", float(lower[index]), False),
            Limit(kind, index, "upper", float(upper[index]), False),
        ]
    rows = _used("row", certificate.y, problem.l, problem.u)
    return rows + _used("bound", certificate.z, problem.lb, problem.ub)


def _used(
    kind: Literal["row", "bound"], multipliers: Floats | None, lower: Floats, upper: Floats
) -> list[Limit]:
    if multipliers is None:
        return []
    return [
        Limit(kind, i, "upper", float(upper[i]), bool(lower[i] == upper[i]))
        if multipliers[i] > 0
        else Limit(kind, i, "lower", float(lower[i]), bool(lower[i] == upper[i]))
        for i in np.flatnonzero(multipliers).tolist()
    ]


def listing(phrases: Iterable[str]) -> str:
    """The phrases without repeats, as "a; b; c", or the first of them and a count of the rest."""
    distinct = list(dict.fromkeys(phrases))
    rest = len(distinct) - MOST_NAMED
    return "; ".join(distinct[:MOST_NAMED]) + (f"; and {rest} more" if rest > 0 else "")
