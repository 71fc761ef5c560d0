from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.methods.dense._kernel import Kernel
from boxqp.verify._convex import ConvexVerifier

class Face(Kernel):
    def __init__(self, n: int, m: int, tol: float) -> None: ...
    def factorize(
        self, P: Matrix, deadline: Deadline, prover: ConvexVerifier | None = None
    ) -> bool: ...
