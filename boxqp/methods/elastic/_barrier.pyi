from boxqp._qp import QP
from boxqp.linalg._static import StaticFactor
from boxqp.linalg.types import Flags, Floats, Sides

class Barrier:
    values: Floats
    multipliers: Floats
    diagonal: Floats
    least: Floats
    included: Flags
    gap: float
    infeasibility: float
    def __init__(self, qp: QP, factor: StaticFactor, units: Floats) -> None: ...
    def begin(self, x: Floats, length: float, force: float) -> None: ...
    def linearize(self) -> None: ...
    def step(self) -> int: ...
    def sides(self) -> Sides: ...
