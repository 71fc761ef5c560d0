from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Floats
from boxqp.methods.least_squares._point import Point

class Greedy:
    def __init__(
        self, M: Matrix, is_gram: bool, ridge: Floats, point: Point, gradient: Floats, capacity: int
    ) -> None: ...
    def run(self, budget: float, deadline: Deadline) -> bool: ...
