from typing import Literal

from boxqp._qp import QP
from boxqp.linalg.types import Floats

class Conditions:
    excess: float
    row_excess: float
    error: float
    @property
    def place(self) -> tuple[Literal["bound", "row", "gradient"], int]: ...
    def __init__(self, qp: QP, x: Floats, y: Floats, z: Floats, tol: float) -> None: ...
    def multipliers(self) -> tuple[Floats, Floats]: ...
