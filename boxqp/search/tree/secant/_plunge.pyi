from collections.abc import Callable

from boxqp.core._relaxation import Relaxation
from boxqp.linalg._deadline import Deadline
from boxqp.linalg.types import Floats
from boxqp.verify.nodes._secant import SecantBound

class Plunge:
    nodes: int
    steps: int
    closed: float
    def __init__(self, relaxation: Relaxation, judge: SecantBound) -> None: ...
    def explore(
        self,
        bound: float,
        low: Floats,
        high: Floats,
        levels: tuple[float, float],
        offer: Callable[[Floats], tuple[float, float]],
        most_nodes: int,
        most_steps: int,
        deadline: Deadline,
    ) -> list[tuple[float, Floats, Floats]]: ...
