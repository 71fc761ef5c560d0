from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.linalg._structure import Structure
from boxqp.linalg.types import Flags, Floats

class StaticFactor:
    structure: Structure
    failed: int
    replaced: int
    def __init__(self, structure: Structure) -> None: ...
    def factorize(
        self,
        M: Matrix,
        deadline: Deadline,
        shift: Floats | None = None,
        included: Flags | None = None,
        least: Floats | None = None,
    ) -> bool: ...
    def solve(self, rhs: Floats) -> Floats: ...
    def breakdown_direction(self) -> Floats: ...
