from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Flags, Floats

def least_curvature(
    H: Matrix, free: Flags, A: Matrix, held: Flags, margin: float
) -> Floats | None: ...
