from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Flags, Floats
from boxqp.methods.least_squares._point import Point

def relax(point: Point, G: Matrix, ridge: Floats, gradient: Floats, deadline: Deadline) -> None: ...
def widen_face(point: Point, gradient: Floats) -> Flags: ...
