"""What the verifier answers. Only this package makes a verdict, and a test enforces it."""

import re
from math import inf
from typing import Any, NamedTuple

from boxqp.core.candidate import Candidate
from boxqp.linalg.types import Floats
from boxqp.result import Certificate, Status

NAMED = 5  # variables in a message


class Verdict(NamedTuple):
    """A status, or NUMERICAL_ERROR for a claim that is refused.

    Attributes:
        figures: The objective, residuals and active set, as `FirstOrder` has them.
        lower_point: At a saddle point, a better feasible point from which to go on. It belongs to
            the core, if one was given.
        bound: No feasible point has a lower x'Px/2 + q'x, with any penalty.
        reason: A sentence that says why a claim was refused.
        unlimited: The variables whose lack of limits keeps a solve from any bound.
    """

    status: Status
    figures: Any
    certificate: Certificate | None = None
    lower_point: Floats | None = None
    bound: float = -inf
    reason: str = ""
    unlimited: tuple[int, ...] = ()


Judged = tuple[Candidate, Verdict]

OUT_OF_MEMORY = "There was not enough memory"


def out_of_memory(purpose: str, error: MemoryError) -> str:
    """The sentence that says what did not fit."""
    return f"{OUT_OF_MEMORY} for {purpose}{': ' if str(error) else ''}{str(error).rstrip('.')}."


def listed_variables(columns: tuple[int, ...]) -> str:
    names = ", ".join(f"x[{j}]" for j in columns[:NAMED])
    return names + (f" and {len(columns) - NAMED} more" if len(columns) > NAMED else "")


def with_listed(message: str, names: str) -> str:
    """The message with a host's names in place of `listed_variables`."""
    return re.sub(r"x\[\d+\](, x\[\d+\])*( and \d+ more)?", lambda _: names, message, count=1)
