from boxqp._qp import QP
from boxqp.linalg.types import Flags, Floats, Sides

def classify_limits(
    qp: QP, x: Floats, y: Floats, z: Floats
) -> tuple[Flags, Flags, Sides, Sides]: ...
