from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.methods.box._point import Point

class Sweeper:
    def __init__(self, P: Matrix, leap: bool) -> None: ...
    def sweep(
        self, point: Point, count: int, relaxation: float, deadline: Deadline
    ) -> tuple[int, float, float, int]: ...
