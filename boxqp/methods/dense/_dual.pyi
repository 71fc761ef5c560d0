from boxqp._qp import QP
from boxqp.core.start import Start
from boxqp.linalg._deadline import Deadline
from boxqp.linalg.types import Floats, Sides
from boxqp.methods.dense._face import Face

class Dual(Face):
    def begin_from(self, qp: QP, start: Start, deadline: Deadline) -> None: ...
    def begin(
        self, qp: QP, cost: Floats, guess: Sides | None, units: Floats | None, deadline: Deadline
    ) -> None: ...
    def contradiction(self) -> Floats: ...
