from boxqp.linalg.types import Floats, Ints

def write_cliques(
    cliques: Ints, place: Ints, sides: Floats, size: int
) -> tuple[Ints, Ints, Floats, Floats]: ...
def subtract_cuts(
    matrix: Floats, cuts: tuple[Ints, Ints, Floats, Floats], multipliers: Floats
) -> tuple[float, float]: ...
