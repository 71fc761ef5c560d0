from boxqp._qp import QP
from boxqp.linalg.types import Floats, Sides
from boxqp.methods.interior._limits import Limits
from boxqp.methods.interior._point import Point
from boxqp.methods.interior._system import NewtonSystem

class Path:
    point: Point
    tilt: float
    primal_size: float
    dual_size: float
    expected_primal: float
    expected_dual: float
    def __init__(
        self,
        qp: QP,
        limits: Limits,
        system: NewtonSystem,
        warm: tuple[Floats, Floats, Floats] | None = None,
    ) -> None: ...
    def step(self) -> bool: ...
    def last_direction(self) -> Floats: ...
    def guess_sides(self) -> Sides: ...
