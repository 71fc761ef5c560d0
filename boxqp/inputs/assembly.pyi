from typing import Any

from boxqp._qp import QP

def assemble(
    P: Any,
    q: Any,
    A: Any,
    l: Any,
    u: Any,
    lb: Any,
    ub: Any,
    r: Any = 0.0,
    maximize: Any = False,
    integer: Any = None,
    cones: Any = None,
) -> QP: ...
def revise(
    qp: QP, P: Any, q: Any, A: Any, l: Any, u: Any, lb: Any, ub: Any, cones: Any = None
) -> QP: ...
def penalize(qp: QP, rho: Any) -> QP: ...
