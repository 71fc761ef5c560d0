from boxqp.linalg._deadline import Deadline
from boxqp.linalg.types import Ints

def minimum_degree(
    indptr: Ints, indices: Ints, deadline: Deadline, separators: Ints | None = None
) -> Ints: ...
