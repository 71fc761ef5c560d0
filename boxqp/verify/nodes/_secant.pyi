from boxqp.linalg.types import Floats
from boxqp.verify.nodes.difference import Difference

class SecantBound:
    def __init__(self, difference: Difference) -> None: ...
    def least_of_variable(
        self, j: int, sign: float, y: Floats, low: Floats, high: Floats
    ) -> float: ...
