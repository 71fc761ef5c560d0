from boxqp.linalg._deadline import Deadline
from boxqp.linalg._grouping import Grouping
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Ints

class Structure:
    size: int
    n: int
    supernodes: int
    thin: int
    widest: int
    tallest: int
    is_dense: bool
    entries: int
    flops: float
    members: Ints

def dense_structure(M: Matrix, members: Ints) -> Structure: ...
def sparse_structure(
    M: Matrix, members: Ints, grouping: Grouping, deadline: Deadline | None = None
) -> Structure: ...
