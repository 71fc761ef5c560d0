from boxqp.linalg._deadline import Deadline
from boxqp.linalg.types import Flags, Floats
from boxqp.methods.least_squares._point import Point

def shortest(Q: Floats, point: Point, included: Flags, deadline: Deadline) -> Floats | None: ...
