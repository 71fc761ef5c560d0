from boxqp._qp import QP
from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Floats

def equilibrate(qp: QP, fit: bool, deadline: Deadline) -> tuple[Matrix, Matrix, Floats]: ...
