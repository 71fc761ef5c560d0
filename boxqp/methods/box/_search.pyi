from boxqp.linalg._deadline import Deadline
from boxqp.linalg.types import Floats
from boxqp.methods.box._point import Point

def projected_search(
    point: Point, direction: Floats, deadline: Deadline
) -> tuple[int, Floats | None]: ...
