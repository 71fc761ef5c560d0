from boxqp.linalg._deadline import Deadline
from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Flags, Floats

class DenseFactor:
    def factorize(self, G: Matrix, deadline: Deadline, shift: Floats, included: Flags) -> bool: ...
    def solve(self, rhs: Floats) -> Floats: ...
