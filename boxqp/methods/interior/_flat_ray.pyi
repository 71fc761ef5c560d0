from boxqp._qp import QP
from boxqp.linalg.types import Floats
from boxqp.methods.interior._limits import Limits
from boxqp.methods.interior._system import NewtonSystem

def flat_ray(qp: QP, limits: Limits, system: NewtonSystem, ratio: float) -> Floats: ...
