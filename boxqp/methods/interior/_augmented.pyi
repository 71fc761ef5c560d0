from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Floats

def augmented(P: Matrix, A: Matrix, deadline: Deadline | None = None) -> Matrix: ...
def equilibrate(
    K: Matrix, units: Floats, passes: int, spread: float, deadline: Deadline | None = None
) -> None: ...
