from boxqp._qp import QP
from boxqp.linalg.types import Floats
from boxqp.verify.verdict import Verdict

class ConvexVerifier:
    def __init__(self, tol: float) -> None: ...
    def judge(self, qp: QP, x: Floats, y: Floats, z: Floats) -> Verdict | None: ...
