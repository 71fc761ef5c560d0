from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

def frameless(
    prepare: Callable[..., AbstractContextManager[Callable[[], Any]]],
) -> Callable[..., Any]: ...
