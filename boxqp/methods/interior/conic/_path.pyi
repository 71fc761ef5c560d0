from boxqp.methods.interior.conic._point import Point

class Path:
    point: Point
    primal_size: float
    dual_size: float
    balance: float
    error: float
    tau: float
    diverges: bool
    length: float
    def __init__(
        self, point: Point, primal_size: float, dual_size: float, tau: float = 1
    ) -> None: ...
    def step(self) -> bool: ...
