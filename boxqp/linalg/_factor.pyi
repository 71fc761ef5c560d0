from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Flags, Floats

class Factor:
    replaced: int
    flops: float
    entries: float
    def solve_once(
        self, M: Matrix, deadline: Deadline, shift: Floats, included: Flags, rhs: Floats
    ) -> Floats: ...
