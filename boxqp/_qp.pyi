from typing import Any, Literal

from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Flags, Floats

class QP:
    n: int
    m: int
    P: Matrix
    A: Matrix
    q: Floats
    l: Floats
    u: Floats
    lb: Floats
    ub: Floats
    rho: Floats | None
    integer: Flags | None
    cones: Any
    r: float
    maximize: bool
    def __init__(
        self,
        P: Matrix,
        q: Floats,
        A: Matrix,
        l: Floats,
        u: Floats,
        lb: Floats,
        ub: Floats,
        r: float = 0.0,
        maximize: bool = False,
        rho: Floats | None = None,
        integer: Flags | None = None,
        cones: Any = None,
    ) -> None: ...
    def replace(self, **changes: Any) -> QP: ...
    def as_stated(self, objective: float) -> float: ...
    def crossed(self) -> tuple[Literal["bound", "row"], int] | None: ...
