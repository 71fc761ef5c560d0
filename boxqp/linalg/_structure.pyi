from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Ints

class Structure:
    size: int
    n: int
    supernodes: int
    widest: int
    tallest: int
    is_dense: bool
    is_simplicial: bool
    entries: int
    flops: float
    members: Ints

def dense_structure(M: Matrix, members: Ints) -> Structure: ...
def sparse_structure(
    M: Matrix,
    members: Ints,
    parents: Ints,
    column_counts: Ints,
    widest: int,
    deadline: Deadline | None = None,
) -> Structure: ...
