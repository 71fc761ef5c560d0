"""Convex and nonconvex quadratic programming with verified statuses."""

from boxqp.files.reader import read
from boxqp.files.writer import write
from boxqp.front.batch import solve_many
from boxqp.front.functions import solve, solve_box_qp, solve_l1qp, solve_qp
from boxqp.front.kkt import KKTFactors, factorize_kkt
from boxqp.front.least_squares import solve_lsq
from boxqp.front.solver import Solver
from boxqp.interfaces.registration import register_with_hosts as _register_with_hosts
from boxqp.nonlinear.scipy_method import sqp
from boxqp.problem import Problem
from boxqp.result import Certificate, Iterate, Result, Status
from boxqp.settings import Settings

__version__ = "0.1.0"

__all__ = [
    "Certificate",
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

_register_with_hosts()
