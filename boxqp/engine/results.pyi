from boxqp._qp import QP
from boxqp.core.monitor import Monitor
from boxqp.result import Result
from boxqp.verify.verifier import Judged

def make_result(qp: QP, judged: Judged, monitor: Monitor, message: str | None = None) -> Result: ...
