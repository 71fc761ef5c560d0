from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Floats

def compressed(matrix: Matrix) -> Matrix: ...

class Rows:
    n: int
    count: int
    room: int
    def __init__(self, A: Matrix, lower: Floats, upper: Floats, spare: int = 0) -> None: ...
    def stated(self) -> tuple[Matrix, Floats, Floats]: ...
