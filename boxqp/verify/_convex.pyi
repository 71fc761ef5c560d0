from boxqp._qp import QP
from boxqp.linalg.types import Floats
from boxqp.result import Status
from boxqp.verify._first_order import FirstOrder

class ConvexVerifier:
    def __init__(self, tol: float) -> None: ...
    def judge(
        self, qp: QP, x: Floats, y: Floats, z: Floats
    ) -> tuple[Status | None, FirstOrder]: ...
