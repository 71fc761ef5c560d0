from collections.abc import Callable

from boxqp._qp import QP
from boxqp.core.candidate import Candidate
from boxqp.linalg.types import Floats, Sides
from boxqp.methods.interior._limits import Limits
from boxqp.methods.interior._system import NewtonSystem

class Finisher:
    nearest: tuple[Floats, Floats, Floats] | None
    def __init__(self, qp: QP, limits: Limits, system: NewtonSystem, tol: float) -> None: ...
    def finish(
        self,
        unknowns: Floats,
        guessed_sides: Sides,
        sizes: tuple[float, float] | None = None,
        objective: tuple[float, float] | None = None,
        tilt: float = 1.0,
        hasty: bool = False,
    ) -> Candidate | None: ...
    def exchange(self, count: Callable[[], None]) -> Candidate | None: ...
