from boxqp._qp import QP
from boxqp.linalg.types import Floats, Sides

class FirstOrder:
    objective: float
    dual_objective: float
    primal: float
    dual: float
    complementarity: float
    worst: float
    doubt: float
    active_rows: Sides
    active_bounds: Sides
    violation: Floats | None
    def __init__(self, qp: QP, x: Floats, y: Floats, z: Floats) -> None: ...
