"""One try at a problem."""

from typing import NamedTuple

from boxqp.engine.reformulate import Reformulation


class Attempt(NamedTuple):
    """A method, the form in which it gets the problem, and the most iterations that it may take."""

    method: str
    reformulation: Reformulation | None = None
    budget: int | None = None
