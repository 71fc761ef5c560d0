from boxqp.methods.interior._path import Path

PATIENCE: int

class Progress:
    error: float
    converged: bool
    endgame: bool
    multipliers_diverge: bool
    point_diverges: bool
    point_drifts: bool
    def __init__(self, path: Path, tol: float) -> None: ...
    def update(self) -> None: ...
    def be_patient(self) -> None: ...
    @property
    def hopeless(self) -> bool: ...
