from boxqp._qp import QP
from boxqp.linalg._deadline import Deadline
from boxqp.linalg._stored import StoredFactor
from boxqp.linalg.types import Floats, Sides

class Splitting:
    shadow: Floats
    values: Floats
    sides: Sides
    pace: float
    def __init__(self, qp: QP, factor: StoredFactor, metric: Floats, shadow: Floats) -> None: ...
    def slow_down(self, factor: float) -> None: ...
    def run(self, steps: int, averaged: int, deadline: Deadline) -> int: ...
