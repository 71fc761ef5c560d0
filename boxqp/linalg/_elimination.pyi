from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Ints

def envelope_flops(P: Matrix) -> float: ...
def flops_as_given(indptr: Ints, indices: Ints) -> float: ...
def adjacency(M: Matrix, members: Ints, deadline: Deadline | None = None) -> tuple[Ints, Ints]: ...

class Elimination:
    order: Ints
    parent: Ints
    counts: Ints
    entries: int
    flops: float
    def __init__(
        self, indptr: Ints, indices: Ints, proposal: Ints, deadline: Deadline | None = None
    ) -> None: ...
