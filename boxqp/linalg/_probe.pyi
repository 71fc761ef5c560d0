from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Flags, Floats

class Probe:
    definite: bool | None
    direction: Floats
    def __init__(self, M: Matrix, shift: Floats, free: Flags) -> None: ...
    def run(self, most: float, deadline: Deadline) -> None: ...
