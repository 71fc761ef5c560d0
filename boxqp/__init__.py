"""Convex and nonconvex quadratic programming with verified statuses."""

import importlib as _importlib
import typing as _typing

from boxqp.api.functions import solve, solve_box_qp, solve_l1qp, solve_qp
from boxqp.api.solver import Solver
from boxqp.inputs.cones import Cones
from boxqp.inputs.cones import UnsupportedCones as UnsupportedCones
from boxqp.interfaces.registration import BOXQP
from boxqp.interfaces.registration import register_with_hosts as _register_with_hosts
from boxqp.problem import Problem
from boxqp.result import Certificate, Iterate, Result, Status
from boxqp.settings import Settings

if _typing.TYPE_CHECKING:
    from boxqp.api.batch import solve_many
    from boxqp.api.kkt import KKTFactors, factorize_kkt
    from boxqp.api.least_squares import solve_lsq
    from boxqp.files.reader import read
    from boxqp.files.writer import write
    from boxqp.nonlinear.scipy_method import sqp

__version__ = "0.1.0"

__all__ = [
    "BOXQP",
    "Certificate",
    "Cones",
    "Iterate",
    "KKTFactors",
    "Problem",
    "Result",
    "Settings",
    "Solver",
    "Status",
    "factorize_kkt",
    "read",
    "solve",
    "solve_box_qp",
    "solve_l1qp",
    "solve_lsq",
    "solve_many",
    "solve_qp",
    "sqp",
    "write",
]

# These load at their first use, which keeps `import boxqp` short.
_HOMES = {
    "read": "files.reader",
    "write": "files.writer",
    "solve_many": "api.batch",
    "KKTFactors": "api.kkt",
    "factorize_kkt": "api.kkt",
    "solve_lsq": "api.least_squares",
    "sqp": "nonlinear.scipy_method",
}

if not _typing.TYPE_CHECKING:  # a type checker must still see a wrong name as one

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module 'boxqp' has no attribute {name!r}")
        globals()[name] = getattr(_importlib.import_module(f"boxqp.{_HOMES[name]}"), name)
        return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})


_register_with_hosts()
