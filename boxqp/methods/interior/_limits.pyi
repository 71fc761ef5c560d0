from boxqp._qp import QP
from boxqp.methods.interior._system import NewtonSystem

class Limits:
    flat: int
    has_inequalities: bool
    def __init__(self, qp: QP, system: NewtonSystem) -> None: ...
