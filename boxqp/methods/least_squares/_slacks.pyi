from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from boxqp.linalg.types import Flags, Floats

class Direction:
    x: Floats
    length: float
    mu: float

class Slacks:
    slack: Floats
    multiplier: Floats
    mu: float
    def __init__(
        self, n: int, variable: NDArray[np.int64], sign: Floats, slack: Floats, multiplier: Floats
    ) -> None: ...
    def barrier(self) -> Floats: ...
    def newton(
        self,
        solve: Callable[[Floats], Floats],
        gradient: Floats,
        target: float,
        before: Direction | None = None,
    ) -> Direction: ...
    def take(self, direction: Direction, length: float) -> Flags: ...
