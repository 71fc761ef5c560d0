from boxqp.linalg.types import Floats
from boxqp.methods.interior.conic.layout import Layout

class Point:
    unknowns: Floats
    slacks: Floats
    duals: Floats
    multipliers: Floats
    gap: float
    primal_norm: float
    dual_norm: float
    x_norm: float
    y_norm: float
    slack_norm: float
    def __init__(self, layout: Layout, unknowns: Floats, slacks: Floats, duals: Floats) -> None: ...
