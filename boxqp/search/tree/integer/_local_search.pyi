from boxqp._qp import QP
from boxqp.linalg._deadline import Deadline
from boxqp.linalg.types import Floats

class LocalSearch:
    def __init__(self, qp: QP, seed: int) -> None: ...
    def improve(self, x: Floats, steps: int, deadline: Deadline) -> Floats | None: ...
