from boxqp.linalg._structure import Structure

class Schedule:
    tasks: int
    def __init__(self, s: Structure) -> None: ...
