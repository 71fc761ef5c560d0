from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.linalg._static import StaticFactor
from boxqp.linalg.types import Flags, Floats

class NewtonSystem:
    K: Matrix
    factor: StaticFactor
    units: Floats
    included: Flags
    diagonal: Floats
    n: int
    size: int
    solves: int
    error: float
    def __init__(self, K: Matrix, n: int, factor: StaticFactor, units: Floats) -> None: ...
    def factorize(self, rho: float, delta: float, deadline: Deadline) -> None: ...
    def set_accuracy(self, dual: float, primal: float) -> None: ...
    def solve(self, rhs: Floats, steps: int) -> Floats: ...
