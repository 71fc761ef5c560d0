from boxqp.linalg._deadline import Deadline
from boxqp.methods.box._point import Point

def sweep(
    point: Point, count: int, relaxation: float, leap: bool, deadline: Deadline
) -> tuple[int, float, float, int]: ...
