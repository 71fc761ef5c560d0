from boxqp.linalg._structure import Structure

class Supernodal:
    def __init__(self, structure: Structure) -> None: ...
