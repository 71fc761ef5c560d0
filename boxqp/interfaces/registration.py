"""Register with each host once it is imported, whether that happens before or after boxqp.

No host has entry points for solvers, and importing one takes up to a second. So a finder on
`sys.meta_path` watches the hosts' imports and calls `boxqp.interfaces.<host>.register()`.
"""

import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType
from typing import Any

# For each host's package, the modules of which any one shows that solvers can be looked up.
TRIGGERS = {
    "cvxpy": ("cvxpy",),
    "pyomo": ("pyomo.environ", "pyomo.opt"),
    "qpsolvers": ("qpsolvers",),
}


class SolverName(str):
    """A string whose pickle names this package, so a worker that receives it imports boxqp."""

    __slots__ = ()


BOXQP = SolverName("BOXQP")


def register_with_hosts() -> None:
    """Register now with the hosts that are imported, and with the others when they are."""
    for host in TRIGGERS:
        watcher = _Watcher(host)
        if not watcher.register_if_ready():
            sys.meta_path.insert(0, watcher)


class _Watcher:
    """A finder that acts when an outermost import of one of a host's modules has ended.

    Acting on an inner import would meet the host half initialized.
    """

    def __init__(self, host: str) -> None:
        self._host = host
        self._standing_aside = False
        self._registered = False

    def find_spec(
        self, name: str, path: Sequence[str] | None = None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if self._registered or self._standing_aside or name.partition(".")[0] != self._host:
            return None
        for finder in sys.meta_path:
            if isinstance(finder, _Watcher) or not hasattr(finder, "find_spec"):
                continue
            spec = finder.find_spec(name, path, target)
            if spec is not None:
                if hasattr(spec.loader, "exec_module"):
                    spec.loader = _ReportingLoader(spec.loader, self)  # type: ignore[assignment]
                return spec
        return None

    def execute(self, loader: Any, module: ModuleType) -> None:
        self._standing_aside = True
        try:
            loader.exec_module(module)
        finally:
            self._standing_aside = False
        self.register_if_ready()

    def register_if_ready(self) -> bool:
        if not self._registered and any(sys.modules.get(name) for name in TRIGGERS[self._host]):
            self._registered = True
            _register(self._host)
        return self._registered


class _ReportingLoader:
    """Stands in for a module's loader until the module is executed."""

    def __init__(self, loader: Any, watcher: _Watcher) -> None:
        self._loader, self._watcher = loader, watcher

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def exec_module(self, module: ModuleType) -> None:
        module.__loader__ = self._loader
        if module.__spec__ is not None:
            module.__spec__.loader = self._loader
        self._watcher.execute(self._loader, module)


def _register(host: str) -> None:
    try:
        import_module(f"boxqp.interfaces.{host}").register()
    except Exception as error:  # The host must stay usable, whatever its version has changed.
        version = getattr(sys.modules.get(host), "__version__", "of unknown version")
        warnings.warn(
            f"boxqp is not available as a solver in {host} {version}:"
            f" {type(error).__name__}: {error}",
            stacklevel=2,
        )
