from typing import Literal

from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Floats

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
    ) -> None: ...
    def as_stated(self, objective: float) -> float: ...
    def crossed(self) -> tuple[Literal["bound", "row"], int] | None: ...
