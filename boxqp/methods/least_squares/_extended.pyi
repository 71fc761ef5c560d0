from boxqp.inputs.least_squares import LeastSquares
from boxqp.linalg.types import Floats

class Residual:
    gradient: Floats
    noise: Floats
    norm: float
    floor: float
    def __init__(self, problem: LeastSquares, x: Floats) -> None: ...
    def move(self, step: Floats) -> None: ...
    def values(self) -> Floats: ...
