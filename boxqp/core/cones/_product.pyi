from boxqp.linalg.types import Floats, Ints

class ProductCone:
    lines: int
    cones: int
    size: int
    degree: float
    def __init__(self, lines: int, starts: Ints, weights: Floats) -> None: ...

def tail_norms(v: Floats, starts: Ints) -> Floats: ...
def project(v: Floats, starts: Ints) -> Floats: ...
