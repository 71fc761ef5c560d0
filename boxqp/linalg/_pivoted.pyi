from boxqp.linalg._deadline import Deadline
from boxqp.linalg._front import Aim
from boxqp.linalg._matrix import Matrix
from boxqp.linalg._structure import Structure
from boxqp.linalg.types import Flags, Floats

class PivotedFactor:
    structure: Structure
    variables: int
    entries: int
    flops: float
    def __init__(self, structure: Structure, variables: int) -> None: ...
    def factorize(
        self,
        M: Matrix,
        scale: Floats,
        deadline: Deadline,
        aim: Aim = ...,
        remedy: Floats | None = None,
        zero: float = ...,
        modify_at_once: bool = False,
    ) -> None: ...
    @property
    def inertia(self) -> tuple[int, int, int]: ...
    @property
    def insufficient(self) -> bool: ...
    def modification(self) -> Floats: ...
    def dropped(self) -> Flags: ...
    def solve(self, rhs: Floats) -> Floats: ...
    def witness(self) -> Floats: ...
