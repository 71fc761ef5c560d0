from collections.abc import Callable

from boxqp.linalg._deadline import Deadline
from boxqp.linalg.types import Floats
from boxqp.verify.nodes.vertices import Vertices

class Enumeration:
    nodes: int
    operations: float
    closed: float
    def __init__(self, problem: Vertices) -> None: ...
    def examine(
        self,
        low: Floats,
        high: Floats,
        cutoff: float,
        offer: Callable[[Floats], float],
        most_nodes: int,
        most_operations: float,
        deadline: Deadline,
    ) -> list[tuple[float, Floats, Floats]]: ...
