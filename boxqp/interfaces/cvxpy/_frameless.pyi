from collections.abc import Callable
from typing import Any

def frameless(prepare: Callable[..., Callable[[], Any]]) -> Callable[..., Any]: ...
