from boxqp._qp import QP
from boxqp.core._relaxation import Relaxation
from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Floats
from boxqp.search.tree.integer.referee import Referee

class Subproblem:
    qp: QP
    relaxation: Relaxation
    outcome: int
    failures: int
    estimate: float
    work: float
    def __init__(
        self, qp: QP, shift: Floats, relaxation: Relaxation, spare_rows: int = 0
    ) -> None: ...
    def attach(self, referee: Referee, deadline: Deadline) -> None: ...
    def cuts(self) -> tuple[Matrix, Floats, Floats]: ...
    def add_cuts(self, A: Matrix, l: Floats, u: Floats) -> None: ...
    def box(self) -> tuple[Floats, Floats]: ...
    def solve(self, lb: Floats, ub: Floats) -> float: ...
