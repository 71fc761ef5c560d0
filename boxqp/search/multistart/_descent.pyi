from boxqp._qp import QP
from boxqp.linalg._deadline import Deadline
from boxqp.linalg.types import Floats

class Descent:
    def __init__(
        self,
        qp: QP,
        least_gain: float,
        start: Floats,
        seed: int,
        deadline: Deadline,
        closing: Deadline,
    ) -> None: ...
