from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Floats

def natural_units(P: Matrix, A: Matrix) -> Floats: ...
