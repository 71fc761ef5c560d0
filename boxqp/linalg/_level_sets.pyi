from boxqp.linalg._deadline import Deadline
from boxqp.linalg.types import Ints

def level_separators(
    indptr: Ints, indices: Ints, smallest: int, most_flops: float, deadline: Deadline
) -> tuple[Ints, float]: ...
