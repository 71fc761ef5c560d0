from boxqp.linalg.types import Floats
from boxqp.methods.least_squares._extended import Residual
from boxqp.methods.least_squares._point import Point
from boxqp.methods.least_squares.faces import FaceSolver

MARGIN: float

class Minimizer:
    step: Floats
    gradient: Floats
    residual: Residual
    converged: bool
    last_correction: Floats | None
    @property
    def exact_fit(self) -> bool: ...

def refine(faces: FaceSolver, point: Point, residual: Residual) -> Minimizer: ...
