"""Other forms of a problem, on which a method does better. Answers are judged on the original."""

from typing import Any, Protocol

from boxqp.core.candidate import Candidate
from boxqp.core.start import Start


class Reformulation(Protocol):
    """One problem in another form, and the ways there and back.

    Attributes:
        statistics: What the result says about the form, if an `Attempt` takes it.
    """

    @property
    def statistics(self) -> dict[str, int]: ...

    def pose(self) -> Any:
        """The other form: a `QP`, or whatever the attempt's method takes."""

    def reduce(self, start: Start) -> Start:
        """The start in the other form."""

    def restore(self, candidate: Candidate) -> Candidate:
        """The other form's candidate as one of the problem."""
