from boxqp._qp import QP
from boxqp.linalg.types import Floats

def equilibrated(qp: QP) -> tuple[QP, Floats, float]: ...
