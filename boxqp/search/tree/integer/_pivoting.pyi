from boxqp._qp import QP
from boxqp.core._relaxation import Relaxation

class Pivoting(Relaxation):
    def __init__(self, qp: QP, spare_rows: int = 0) -> None: ...
