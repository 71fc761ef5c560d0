from enum import IntEnum

from boxqp.linalg.types import Floats, Sides

class Outcome(IntEnum):
    RUNNING = 0
    SOLVED = 1
    INFEASIBLE = 2
    UNBOUNDED = 3
    STALLED = 4

class Kernel:
    steps: int
    def run(self, limit: int) -> int: ...
    def point(self) -> tuple[Floats, Floats, Floats]: ...
    def working_set(self) -> Sides: ...
