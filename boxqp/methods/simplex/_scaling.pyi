from boxqp._qp import QP
from boxqp.linalg.types import Floats

def choose_units(qp: QP) -> tuple[Floats, float]: ...
