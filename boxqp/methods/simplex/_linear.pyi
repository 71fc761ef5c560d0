from boxqp.linalg._deadline import Deadline
from boxqp.linalg.types import Floats, Sides
from boxqp.methods.simplex._model import Model

class LinearRelaxation(Model):
    def cross_over(self, x: Floats, y: Floats | None, sides: Sides, deadline: Deadline) -> None: ...
    def finish_at_vertex(self, deadline: Deadline) -> None: ...
