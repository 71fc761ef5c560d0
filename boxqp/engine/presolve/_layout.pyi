from boxqp.linalg._matrix import Matrix
from boxqp.linalg.types import Flags

class Layout:
    def __init__(self, whole: Matrix, removed: Flags | None) -> None: ...
