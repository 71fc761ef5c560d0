from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.linalg._static import StaticFactor
from boxqp.linalg.types import Floats

def factorize_rows(
    factor: StaticFactor, rows: Matrix, diagonal: Floats, smallest: Floats, deadline: Deadline
) -> int: ...
