from boxqp.inputs.least_squares import LeastSquares
from boxqp.linalg.types import Floats, Sides

class Fit:
    objective: float
    dual_objective: float
    residual_norm: float
    primal: float
    dual: float
    complementarity: float
    worst: float
    active_bounds: Sides
    def __init__(self, problem: LeastSquares, x: Floats, z: Floats) -> None: ...
    def meets(self, tol: float) -> bool: ...
