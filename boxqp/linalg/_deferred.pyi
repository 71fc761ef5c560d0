from collections.abc import Callable

from boxqp.linalg._deadline import Deadline
from boxqp.linalg._factor import Factor
from boxqp.linalg.iterative import IterativeSolver

class DeferredFactor(Factor):
    solver: IterativeSolver
    direct: Factor | None
    def __init__(self, solver: IterativeSolver, prepare: Callable[[Deadline], Factor]) -> None: ...
