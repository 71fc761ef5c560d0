from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.methods.box._point import Point

def envelope_flops(P: Matrix) -> float: ...
def sweep(
    point: Point, count: int, relaxation: float, leap: bool, deadline: Deadline
) -> tuple[int, float, float, int]: ...
