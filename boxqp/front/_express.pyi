from boxqp._qp import QP
from boxqp.methods.protocol import Start
from boxqp.result import Result
from boxqp.settings import Settings

class Express:
    def __init__(self, settings: Settings) -> None: ...
    def solve(self, qp: QP, start: Start) -> Result | None: ...
