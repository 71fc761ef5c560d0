from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.linalg._stored import StoredFactor
from boxqp.linalg.types import Floats

def factorize_rows(
    factor: StoredFactor, rows: Matrix, diagonal: Floats, smallest: Floats, deadline: Deadline
) -> int: ...
