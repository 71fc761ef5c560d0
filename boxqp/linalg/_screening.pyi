from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Flags, Floats

def screen(M: Matrix, included: Flags | None) -> tuple[bool | None, Floats | None]: ...
