from boxqp.linalg._pivoted import PivotedFactor
from boxqp.linalg.types import Flags, Floats
from boxqp.methods.working_set._system import System

class Projector:
    freedom: int
    changes: int
    entries: int
    def __init__(
        self,
        system: System,
        factor: PivotedFactor | None,
        members: Flags,
        dependent: Flags,
        bandwidth: int,
        shifts: Floats,
        capacity: int,
    ) -> None: ...
    def border_with(self, members: Flags) -> bool: ...
