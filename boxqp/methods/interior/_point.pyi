from boxqp.linalg.types import Floats

class Point:
    unknowns: Floats
    gap: float
    objective: float
    objective_size: float
    primal: float
    dual: float
    complementarity: float
    primal_norm: float
    dual_norm: float
    x_norm: float
    y_norm: float
    def answer(self) -> tuple[Floats, Floats, Floats]: ...
