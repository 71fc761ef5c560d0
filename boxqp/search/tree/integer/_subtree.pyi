from boxqp.linalg.types import Floats, Sides
from boxqp.search.tree.integer._subproblem import Subproblem

class Subtree:
    def __init__(self, problem: Subproblem, gains: Floats) -> None: ...
    def explore(
        self,
        bound: float,
        lb: Floats,
        ub: Floats,
        depth: int,
        warm: Sides | None,
        most_nodes: int,
        work: float,
    ) -> tuple[list[tuple[float, Floats, Floats, int, Sides]], float, int]: ...
    def dive_for_incumbent(self) -> None: ...
