from boxqp.linalg._deadline import Deadline
from boxqp.linalg.types import Floats, Sides
from boxqp.methods.simplex._linear import LinearRelaxation

def cross_over(
    basis: LinearRelaxation,
    x: Floats,
    y: Floats | None,
    sides: Sides,
    deadline: Deadline,
    most_work: float = ...,
) -> None: ...
def finish_at_vertex(basis: LinearRelaxation, deadline: Deadline) -> None: ...
def reduce_proof(
    basis: LinearRelaxation, multipliers: Floats, last: int, deadline: Deadline
) -> None: ...
