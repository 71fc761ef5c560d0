from boxqp._qp import QP
from boxqp.core.start import Start
from boxqp.result import Result
from boxqp.settings import Settings

class SmallConvex:
    def __init__(self, settings: Settings) -> None: ...
    def solve(self, qp: QP, start: Start) -> Result | None: ...
