"""The module names that older pickles of a solver or a function hold. Nothing else imports this."""

import sys
from types import ModuleType

from boxqp.api import batch, functions, kkt, least_squares, solver


def _register(name: str, source: ModuleType, **renamed: type) -> None:
    module = ModuleType(f"{__name__}.{name}")
    vars(module).update({key: value for key, value in vars(source).items() if key[0] != "_"})
    vars(module).update(renamed)
    sys.modules[module.__name__] = module


for _source in (batch, functions, kkt, least_squares, solver):
    _register(_source.__name__.rpartition(".")[2], _source)
_register("routing", solver)
_register("routing.solver", solver, RoutingSolver=solver.HostSolver)
