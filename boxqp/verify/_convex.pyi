from boxqp._qp import QP
from boxqp.core._first_order import FirstOrder
from boxqp.linalg.types import Floats
from boxqp.result import Status

class ConvexVerifier:
    def __init__(self, tol: float) -> None: ...
    def judge(
        self, qp: QP, x: Floats, y: Floats, z: Floats
    ) -> tuple[Status | None, FirstOrder]: ...
