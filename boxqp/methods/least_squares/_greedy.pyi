from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Floats, Sides
from boxqp.methods.least_squares._point import Point

class Greedy:
    states: Sides
    def __init__(
        self,
        M: Matrix,
        is_gram: bool,
        ridge: Floats,
        point: Point,
        x: Floats,
        gradient: Floats,
        capacity: int,
    ) -> None: ...
    def run(self, budget: float, deadline: Deadline) -> bool: ...
