from boxqp.linalg._elimination import Elimination
from boxqp.linalg.types import Ints

class Grouping:
    sequence: Ints
    parent: Ints
    first: Ints
    heights: Ints
    thin: int
    flops: float

def group_fronts(elimination: Elimination, widest: int) -> Grouping: ...
def group_by_cost(elimination: Elimination, widest: int, tallest_thin: int) -> Grouping: ...
