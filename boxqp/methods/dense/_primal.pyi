from boxqp._qp import QP
from boxqp.linalg._deadline import Deadline
from boxqp.linalg.types import Floats, Sides
from boxqp.methods.dense._kernel import Kernel

class Primal(Kernel):
    factorizations: int
    def __init__(self, n: int, m: int, tol: float) -> None: ...
    def begin(
        self,
        qp: QP,
        x: Floats,
        guess: Sides | None,
        units: Floats,
        steepest: bool,
        deadline: Deadline,
    ) -> None: ...
    def ray(self) -> Floats: ...
