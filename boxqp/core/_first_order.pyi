from boxqp._qp import QP
from boxqp.core._conditions import Conditions
from boxqp.linalg.types import Floats, Sides

class FirstOrder:
    objective: float
    products: Floats
    dual_objective: float
    primal: float
    dual: float
    complementarity: float
    worst: float
    active_rows: Sides
    active_bounds: Sides
    violation: Floats | None
    def __init__(self, qp: QP, x: Floats, y: Floats, z: Floats) -> None: ...
    def conditions(self, tol: float) -> Conditions: ...
    def meets(self, tol: float) -> bool: ...
    def is_feasible(self, tol: float) -> bool: ...
