from boxqp.linalg._factor import Factor
from boxqp.linalg._structure import Structure
from boxqp.linalg.types import Floats

class StoredFactor(Factor):
    structure: Structure
    def __init__(self, structure: Structure) -> None: ...
    def solve(self, rhs: Floats) -> Floats: ...
