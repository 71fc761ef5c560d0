from boxqp.linalg._deadline import Deadline
from boxqp.linalg.types import Flags, Floats

def tabu_search(
    P: Floats,
    q: Floats,
    lb: Floats,
    ub: Floats,
    integer: Flags,
    start: Floats,
    moves: int,
    random: int,
    deadline: Deadline,
) -> Floats: ...
