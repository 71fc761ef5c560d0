from boxqp._qp import QP
from boxqp.core._relaxation import Relaxation
from boxqp.linalg.types import Floats, Sides

class Model(Relaxation):
    tolerance: float
    def __init__(self, qp: QP) -> None: ...
    def sides_near(self, x: Floats, y: Floats, z: Floats, active: Sides) -> Sides: ...
