from boxqp.linalg._deadline import Deadline
from boxqp.linalg.types import Flags, Floats
from boxqp.methods.box._point import Point

def conjugate_gradients(
    point: Point, free: Flags, most: int, deadline: Deadline
) -> tuple[Floats, int, bool]: ...
