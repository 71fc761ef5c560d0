from boxqp._qp import QP
from boxqp.core.monitor import Monitor
from boxqp.core.start import Start
from boxqp.settings import Settings
from boxqp.verify.verdict import Judged

class SmallConvex:
    def __init__(self, settings: Settings, reformulate: bool) -> None: ...
    def solve(self, qp: QP, start: Start, monitor: Monitor) -> Judged | None: ...
