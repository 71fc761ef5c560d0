from boxqp._qp import QP
from boxqp.linalg.types import Flags, Floats

class Point:
    qp: QP
    x: Floats
    gradient: Floats
    diagonal: Floats
    negligible: Floats
    objective: float
    error: float
    is_rough: bool
    def __init__(self, qp: QP, x: Floats | None, goal: float) -> None: ...
    def move_to(self, x: Floats) -> None: ...
    def refresh(self) -> None: ...
    def free(self, release: bool) -> Flags: ...
    def multipliers(self) -> Floats: ...
