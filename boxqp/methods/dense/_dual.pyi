from boxqp._qp import QP
from boxqp.core.start import Start
from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Floats, Sides
from boxqp.methods.dense._kernel import Kernel
from boxqp.verify._convex import ConvexVerifier

class Dual(Kernel):
    def __init__(self, n: int, m: int, tol: float) -> None: ...
    def factorize(
        self, P: Matrix, deadline: Deadline, prover: ConvexVerifier | None = None
    ) -> bool: ...
    def begin_from(self, qp: QP, start: Start, deadline: Deadline) -> None: ...
    def begin(
        self, qp: QP, cost: Floats, guess: Sides | None, units: Floats | None, deadline: Deadline
    ) -> None: ...
    def contradiction(self) -> Floats: ...
