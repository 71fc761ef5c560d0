from collections.abc import Callable
from typing import Any, Self

from boxqp._qp import QP
from boxqp.core.candidate import Candidate
from boxqp.linalg._deadline import Deadline
from boxqp.settings import Settings

NO_ITERATION_LIMIT: int

class Ledger:
    iterations: int
    factorizations: int
    method: str
    standing: tuple[float, float] | None
    in_callback: bool

class Counters:
    deadline: Deadline
    statistics: dict[str, int]
    observed: bool
    measure: Callable[[Candidate], Any] | None
    iterations: int
    factorizations: int
    _qp: QP
    _settings: Settings
    _max_iter: int | None
    _ceiling: int
    _restores: tuple[Callable[[Candidate], Candidate], ...]
    _steps: Ledger
    _ledger: Ledger
    def __init__(self, qp: QP, settings: Settings) -> None: ...
    def _copy(self) -> Self: ...
