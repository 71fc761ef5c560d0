from boxqp.linalg._deadline import Deadline
from boxqp.linalg.types import Flags, Floats, Ints

class Factored:
    relaxed: Floats
    slack: Floats
    products: Floats
    multipliers: Floats
    evaluations: int
    def __init__(
        self,
        cost: Floats,
        basis: Floats | None,
        products: Floats,
        low: Floats,
        high: Floats,
        vanishing: Flags | None,
    ) -> None: ...
    def set_cuts(self, cuts: tuple[Ints, Ints, Floats, Floats], multipliers: Floats) -> None: ...
    def run(
        self, factor: Floats, ease: Floats, steps: int, penalty: float, deadline: Deadline
    ) -> None: ...
