from boxqp.linalg._deadline import Deadline
from boxqp.linalg._factor import Factor
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Flags, Floats, Ints
from boxqp.methods.interior._system import NewtonSystem

class ConicSystem(NewtonSystem):
    def __init__(
        self, K: Matrix, n: int, factor: Factor, units: Floats, deadline: Deadline
    ) -> None: ...
    def set_cones(self, first: int, starts: Ints) -> None: ...
    def prepare(
        self, members: Flags, diagonal: Floats, eta: Floats, w: Floats, rho: float, delta: float
    ) -> None: ...
    def solve(self, rhs: Floats, dual: float, primal: float, steps: int) -> Floats: ...

def with_cone_blocks(K: Matrix, starts: Ints) -> Matrix: ...
