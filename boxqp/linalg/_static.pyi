from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.linalg._stored import StoredFactor
from boxqp.linalg.types import Flags, Floats

class StaticFactor(StoredFactor):
    failed: int
    def factorize(
        self,
        M: Matrix,
        deadline: Deadline,
        shift: Floats | None = None,
        included: Flags | None = None,
        least: Floats | None = None,
    ) -> bool: ...
    def breakdown_direction(self) -> Floats: ...
