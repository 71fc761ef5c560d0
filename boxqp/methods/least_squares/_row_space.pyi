from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Flags, Floats

def row_space(
    C: Matrix, included: Flags, dependent: float, deadline: Deadline
) -> Floats | None: ...
