from boxqp.linalg._deadline import Deadline
from boxqp.linalg._factor import Factor
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Floats

class NewtonSystem:
    K: Matrix
    factor: Factor
    units: Floats
    factorizations: int
    solves: int
    deadline: Deadline
    def __init__(
        self, K: Matrix, n: int, factor: Factor, units: Floats, deadline: Deadline
    ) -> None: ...
