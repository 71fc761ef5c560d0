from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Floats

def equilibrate(P: Matrix, A: Matrix, deadline: Deadline) -> tuple[Matrix, Matrix, Floats]: ...
