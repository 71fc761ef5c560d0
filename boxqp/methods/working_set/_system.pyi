from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Flags, Floats

class System:
    n: int
    m: int
    size: int
    bandwidth: int
    K: Matrix
    scale: Floats
    unit: Floats
    diagonal: Floats
    curvature: float
    def __init__(self, P: Matrix, A: Matrix, deadline: Deadline | None = None) -> None: ...
    def blocks(self, members: Flags, bandwidth: int, shifts: Floats) -> tuple[Matrix, Matrix]: ...
