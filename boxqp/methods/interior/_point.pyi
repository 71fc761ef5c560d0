from boxqp._qp import QP
from boxqp.linalg.types import Floats, Ints, Sides
from boxqp.methods.interior._system import NewtonSystem

class Direction:
    unknowns: Floats
    primal_reach: float
    dual_reach: float
    def __init__(self, point: Point) -> None: ...
    def gap_change(self, primal_step: float, dual_step: float) -> float: ...

class Point:
    n: int
    size: int
    count: int
    unknowns: Floats
    slacks: Floats
    duals: Floats
    owners: Ints
    signs: Floats
    limits: Floats
    lower: Floats
    upper: Floats
    multipliers: Floats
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
    x_sum: float
    y_sum: float
    gradient_norm: float
    def __init__(self, qp: QP, system: NewtonSystem) -> None: ...
    def measure(self) -> None: ...
    def fill_system(self, rho: float, delta: float) -> None: ...
    def predict(self, d: Direction, steps: int) -> None: ...
    def correct(
        self, d: Direction, predictor: Direction, target: float, share: float, steps: int
    ) -> None: ...
    def recentre(
        self,
        d: Direction,
        base: Direction,
        primal_step: float,
        dual_step: float,
        target: float,
        steps: int,
    ) -> None: ...
    def bend(self, d: Direction) -> float: ...
    def advance(self, d: Direction, primal_step: float, dual_step: float) -> None: ...
    def guess_sides(self) -> Sides: ...
