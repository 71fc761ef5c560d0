from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Ints

class Partition:
    leaves: Ints
    block: Ints
    rest: Ints
    dense: Ints
    stride: int
    def __init__(self, K: Matrix, variables: int) -> None: ...

class Parts:
    source: Matrix
    coupling: Matrix
    coupling_by_rows: Matrix
    corner: Matrix
    def __init__(self, K: Matrix, partition: Partition) -> None: ...

def bordered_partition(K: Matrix, variables: int) -> Partition | None: ...
