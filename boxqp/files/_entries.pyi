from typing import Any

from numpy.typing import NDArray

class Entries:
    def array(self) -> NDArray[Any]: ...
