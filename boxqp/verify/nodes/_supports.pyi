from collections.abc import Callable

from boxqp.linalg._deadline import Deadline
from boxqp.linalg.types import Flags, Floats
from boxqp.verify.nodes.simplex import Simplex

class Supports:
    nodes: int
    operations: float
    closed: float
    def __init__(self, simplex: Simplex) -> None: ...
    def examine(
        self,
        held: Flags,
        allowed: Flags,
        cutoff: float,
        offer: Callable[[Floats], float],
        most_nodes: int,
        most_operations: float,
        deadline: Deadline,
    ) -> list[tuple[Flags, Flags]]: ...
