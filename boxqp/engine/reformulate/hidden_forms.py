"""The attempts on forms that a modelling language has hidden: least squares and l1 penalties."""

from collections.abc import Iterator

from boxqp._qp import QP
from boxqp.core.start import Start
from boxqp.engine.attempt import Attempt
from boxqp.engine.reformulate import penalties
from boxqp.engine.reformulate.squares import SquaresReader
from boxqp.linalg.types import Sides

TRIAL = 250  # iterations of the working set, which cost about one solve by the interior method
MOST_FAILURES = 2  # in a row, after which a sequence of problems stays with the interior method
FEW_CHANGES = 30  # rows in one step of a sweep; more cost the l1 form more than an interior solve


class HiddenForms:
    """Learns from a sequence of solves whether the working set should try the l1 form first.

    Its iterations are cheap but change one row each. So it wins with few variables, or from a
    nearby answer once the interior method can no longer just mend the last active set.
    """

    def __init__(self, method: str) -> None:
        self._method = method
        self._squares, self._penalties = SquaresReader(), penalties.PenaltyReader()
        self._interior_restarts = self._steps_are_near = False
        self._failures = 0

    def is_least_squares(self, qp: QP) -> bool:
        return self._squares.read(qp) is not None

    def first(self, qp: QP) -> Iterator[Attempt]:
        """What to try before any method gets the problem as it stands."""
        wanted = self._method == "block_pivot" or (self._method in ("auto", "interior") and qp.m)
        if wanted and (form := self._squares.read(qp)) is not None:
            yield Attempt("least_squares", form)

    def before(self, method: str, qp: QP, start: Start) -> Iterator[Attempt]:
        """What to try before that method does."""
        on_trial = method == "interior" and self._method == "auto"
        on_trial = on_trial and self._failures < MOST_FAILURES
        large = method == "interior" and qp.n >= penalties.MANY_SLACKS
        if not (on_trial or large or method == "working_set"):
            return
        if (form := self._penalties.read(qp)) is None:
            return
        near = start.active_rows is not None and self._interior_restarts and self._steps_are_near
        if on_trial and (near or form.has_few_variables()):
            yield Attempt("working_set", form, TRIAL)
        if method == "working_set" or form.suits_interior():
            yield Attempt(method, form)

    def note_outcome(self, attempt: Attempt, failed: bool) -> None:
        if attempt.method == "working_set" and attempt.reformulation is not None:
            self._failures = self._failures + 1 if failed else 0

    def remember(self, start: Start, method: str, active_rows: Sides, iterations: int) -> None:
        warm = start.active_rows is not None
        self._interior_restarts |= warm and method == "interior" and iterations > 0
        self._steps_are_near = warm and int((active_rows != start.active_rows).sum()) <= FEW_CHANGES
