from boxqp._qp import QP
from boxqp.core._relaxation import Relaxation

class Model(Relaxation):
    tolerance: float
    def __init__(self, qp: QP) -> None: ...
