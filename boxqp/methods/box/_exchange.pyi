from boxqp.linalg.types import Flags, Floats
from boxqp.methods.box._point import Point

def exchange(trial: Point, direction: Floats, free: Flags, share: float) -> tuple[Flags, int]: ...
